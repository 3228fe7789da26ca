"""Undoes a body's content encoding, within the limit and the memory budget."""

import asyncio
from contextlib import suppress

from bitrill._engine import format_size
from bitrill_client._relay.memory import Room
from bitrill_proto._relay.encodings import Encoding, TooLong
from bitrill_proto._relay.messages import Failed, Failure

_FIRST_TRY = 256 << 10  # this much is quicker than a trip to a thread
_GROWTH = 4
_USUAL_RATIO = 16
_COPIES = 2  # a decoder's own buffer, and the result


def too_large(limit: int, whose: str = "relay") -> Failed:
    problem = f"the body is larger than {format_size(limit)} ({whose} limit --max-body-size)"
    return Failed(Failure.TOO_LARGE, problem)


async def decode(encoding: Encoding, body: bytes, limit: int, room: Room) -> bytes:
    """The size is unknown until the end, so each try that runs out of room is followed by a larger.

    Raises Undecodable or Failed.
    """
    before = room.size
    size = _FIRST_TRY if len(body) < _FIRST_TRY // 4 else _USUAL_RATIO * len(body)
    try:
        while True:
            size = min(size, limit, max(room.most - before, 0) // _COPIES)
            room.hold(before + _COPIES * size)
            with suppress(TooLong):
                plain = await _decode(encoding, body, size)
                before += len(plain)
                return plain
            if size == limit:
                raise too_large(limit)
            if before + _COPIES * (size + 1) > room.most:
                room.hold(before + _COPIES * (size + 1))  # raises, and names the limit
            size *= _GROWTH
    finally:
        room.hold(before)


async def _decode(encoding: Encoding, body: bytes, size: int) -> bytes:
    if size <= _FIRST_TRY:
        return encoding.decode(body, size)
    job = asyncio.get_running_loop().run_in_executor(None, encoding.decode, body, size)
    try:
        return await asyncio.shield(job)
    except asyncio.CancelledError:
        # The thread still uses the memory, which must not be handed out yet.
        await asyncio.gather(job, return_exceptions=True)
        raise
