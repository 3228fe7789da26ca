"""gRPC frees a message only if the read that it arrives for runs to its end."""

import asyncio

import pytest

from bitrill_server._calls.channel import Channel


class Context:
    def __init__(self):
        self.arrival = asyncio.get_running_loop().create_future()
        self.freed = asyncio.Event()

    async def read(self):
        message = await self.arrival
        self.freed.set()
        return message


@pytest.mark.parametrize("arrives_first", [False, True])
async def test_a_read_runs_to_its_end_after_its_handler_is_cancelled(arrives_first):
    context = Context()
    handler = asyncio.create_task(Channel(context).read())
    await asyncio.sleep(0)
    steps = [handler.cancel, lambda: context.arrival.set_result(b"late")]
    for step in reversed(steps) if arrives_first else steps:
        step()
    with pytest.raises(asyncio.CancelledError):
        await handler
    await asyncio.wait_for(context.freed.wait(), 60)
