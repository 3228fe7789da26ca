"""Runs the steps that expand a message, so that no peer can block the event loop."""

from __future__ import annotations

import asyncio
import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from time import perf_counter

from websockets.frames import CloseCode

from bitrill_client.websocket._unpacking import Message, Refusal, Steps

_TURN_SECONDS = 0.0005


class Pacer:
    """Runs quick steps on the event loop, yielding to it often, and slow steps in a thread.

    Cancelling `finish` loses nothing, because the next call continues with the same message.
    """

    def __init__(self) -> None:
        self.steps: Steps[Message] | None = None  # of the message that is under way
        self._next_is_slow = False
        self._in_thread: asyncio.Future[bool | Message | Refusal] | None = None
        self._seconds = 0.0  # time spent since we last yielded to the loop, summed over messages

    async def finish(self, steps: Steps[Message]) -> Message:
        self.steps = steps
        while True:
            if self._next_is_slow and _has_asyncio():
                outcome = await self._step_in_thread(steps)
            else:
                if self._seconds > _TURN_SECONDS and _has_asyncio():
                    self._seconds = 0.0
                    await asyncio.sleep(0)
                started = perf_counter()
                outcome = _step(steps)
                self._seconds += perf_counter() - started
            if isinstance(outcome, bool):
                self._next_is_slow = outcome
                continue
            self.steps, self._next_is_slow = None, False
            if isinstance(outcome, Refusal):
                try:
                    raise outcome
                finally:
                    del outcome  # a cycle with this frame would keep the connection's models
            return outcome

    async def _step_in_thread(self, steps: Steps[Message]) -> bool | Message | Refusal:
        if self._in_thread is None:
            self._in_thread = asyncio.get_running_loop().run_in_executor(_threads(), _step, steps)
        outcome = await asyncio.shield(self._in_thread)
        self._in_thread = None
        return outcome


def _step(steps: Steps[Message]) -> bool | Message | Refusal:
    try:
        return next(steps)
    except StopIteration as end:
        message: Message = end.value
        return message
    except Refusal as refusal:
        return refusal
    except MemoryError:
        return Refusal(CloseCode.INTERNAL_ERROR, "out of memory")


def _has_asyncio() -> bool:
    """An ASGI server may run on Trio instead."""
    try:
        return asyncio.current_task() is not None
    except RuntimeError:
        return False


@cache
def _threads() -> ThreadPoolExecutor:
    """Not the loop's default executor, where a peer could delay the application's own work."""
    spare_cores = (os.cpu_count() or 1) - 1
    return ThreadPoolExecutor(min(max(spare_cores, 1), 4), "bitrill-websocket")


os.register_at_fork(after_in_child=_threads.cache_clear)
