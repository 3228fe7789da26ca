"""Undoes a body's content encoding, within the limit and the memory budget."""

import asyncio

from bitrill._engine import format_size
from bitrill_client._relay.memory import Room
from bitrill_proto._relay.encodings import Encoding, TooLong, Undecodable
from bitrill_proto._relay.messages import Failed, Failure

_INLINE_SIZE = 256 << 10  # decoding this much takes less time than handing it to a thread
_GROWTH = 4
_COPIES = 2  # a decoder's own buffer, and the result


def too_large(limit: int, whose: str = "relay") -> Failed:
    problem = f"the body is larger than {format_size(limit)} ({whose} limit --max-body-size)"
    return Failed(Failure.TOO_LARGE, problem)


async def decode(encoding: Encoding, body: bytes, limit: int, room: Room) -> bytes | None:
    """Decompress the body, or return None if it is not in this encoding.

    On return, `room` also covers the result. The result's size is not known in advance, so an
    attempt that runs out of room is repeated with a larger limit.
    """
    before, size = room.size, max(len(body), _INLINE_SIZE)
    affordable = (room.budget.most - before) // _COPIES
    while True:
        size = min(size, limit, affordable)
        if max(size, len(body)) <= _INLINE_SIZE:
            room.hold(before + _COPIES * size)
            outcome = _try(encoding, body, size)
        else:
            async with room.budget.decoders:
                room.hold(before + _COPIES * size)
                outcome = await _try_in_thread(encoding, body, size)
        room.hold(before + len(outcome) if isinstance(outcome, bytes) else before)
        if outcome is not TooLong:
            return outcome if isinstance(outcome, bytes) else None
        if size == limit:
            raise too_large(limit)
        if size == affordable:
            problem = "the body is too large for the memory (relay limit --max-memory)"
            raise Failed(Failure.TOO_LARGE, problem)
        size *= _GROWTH


def _try(encoding: Encoding, body: bytes, size: int) -> bytes | type[Exception]:
    """Return an error's class, since an error passed through a future keeps its data alive."""
    try:
        return encoding.decode(body, size)
    except (TooLong, Undecodable) as error:
        return type(error)


async def _try_in_thread(encoding: Encoding, body: bytes, size: int) -> bytes | type[Exception]:
    job = asyncio.get_running_loop().run_in_executor(None, _try, encoding, body, size)
    try:
        return await asyncio.shield(job)
    except asyncio.CancelledError:
        await job  # the thread still uses the memory, which must not be handed out yet
        raise
