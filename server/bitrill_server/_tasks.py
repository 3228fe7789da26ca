"""Work that may outlive the call that began it."""

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

Result = TypeVar("Result")


def in_background(work: Coroutine[Any, Any, Result]) -> asyncio.Task[Result]:
    task = asyncio.create_task(work)
    # If the client goes away, nobody comes for a failure, and asyncio would log it.
    task.add_done_callback(lambda done: done.cancelled() or done.exception())
    return task


def begin_now(work: Coroutine[Any, Any, object]) -> None:
    """A task would begin only in the event loop's next round. The outcome is ignored."""
    with suppress(Exception):
        work.send(None).add_done_callback(lambda _: begin_now(work))


async def shielded(work: Coroutine[Any, Any, Result]) -> Result:
    """As `asyncio.shield`, without the two rounds of the event loop that a task would add."""
    while True:
        try:
            awaited = work.send(None)
        except StopIteration as stop:
            result: Result = stop.value
            return result
        woken = awaited.get_loop().create_future()
        awaited.add_done_callback(partial(_wake, woken))
        try:
            await woken
        except asyncio.CancelledError:
            awaited.add_done_callback(lambda _: begin_now(work))
            raise


def _wake(waiter: asyncio.Future[None], _cause: object) -> None:
    if not waiter.cancelled():
        waiter.set_result(None)
