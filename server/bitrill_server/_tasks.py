"""Work that may outlive the call that began it.

Use `in_background`, with `asyncio.shield` if you wait for the result. The other two functions step
a coroutine by hand, because asyncio's own tools are too late for gRPC's reads and aborts:

- A task starts in the event loop's next round. The memory guard must abort calls within the
  current round, which may otherwise take in hundreds of large requests. Eager tasks would serve,
  but they need Python 3.12.
- `asyncio.shield` around a task adds three rounds to every read, where `shielded` adds one. On a
  busy server, each round makes a short message wait for other callers' work.

Both accept only a coroutine that waits for nothing but futures, as gRPC's do. It has no task of
its own, so it must not use `asyncio.timeout` or `asyncio.sleep(0)`.
"""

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
    """Run `work` up to its first wait before returning. Its result or error is ignored."""
    with suppress(Exception):
        work.send(None).add_done_callback(lambda _: begin_now(work))


async def shielded(work: Coroutine[Any, Any, Result]) -> Result:
    """Wait for `work`. If the waiting task is cancelled, `work` still runs to its end."""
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
