"""gRPC holds a request that has only partly come, and the server hears nothing of it."""

import asyncio
import sys
from contextlib import AsyncExitStack, asynccontextmanager, suppress

import grpc
import pytest

from bitrill_proto.v1 import compression_pb2 as pb
from tests.server.wire import Wire
from tests.servers import Server

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc"),
]

MIB = 1 << 20
BUDGET, PART = 64 * MIB, 3 * MIB
LARGE = pb.CompressRequest(data={"chunks": [bytes(4 * MIB - 100)]}).SerializeToString()
START = pb.CompressRequest(start={"coder": "rle"}).SerializeToString()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("unseen"), max_memory=BUDGET) as small:
        small.level = small.resident("VmRSS")
        yield small


@asynccontextmanager
async def stalling_link(server):
    """A channel whose bytes stop after PART, and an event for that moment."""
    stalled, writers = asyncio.Event(), []

    async def forward(reader, writer, left):
        with suppress(ConnectionError):
            while left and (data := await reader.read(min(left, MIB))):
                writer.write(data)
                await writer.drain()
                left -= len(data)
        stalled.set()

    async def relay(reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", server.port)
        writers.extend([writer, far_writer])
        await asyncio.gather(forward(reader, far_writer, PART), forward(far_reader, writer, MIB))

    listener = await asyncio.start_server(relay, "127.0.0.1", 0)
    address = f"127.0.0.1:{listener.sockets[0].getsockname()[1]}"
    async with grpc.aio.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        yield channel, stalled
    listener.close()
    for writer in writers:
        writer.close()


async def read_all(call):
    with suppress(grpc.RpcError, asyncio.CancelledError):
        async for _ in call:
            pass


@pytest.mark.parametrize(
    ("method", "requests"),
    [
        ("/bitrill.v1.CompressionService/Compress", [START, LARGE]),
        ("/bitrill.v1.CompressionService/CompressRecords", [LARGE]),
        ("/grpc.health.v1.Health/Check", [LARGE]),
    ],
    ids=["stream", "records", "health"],
)
async def test_they_stay_within_the_budget_and_a_light_stream_goes_on(server, method, requests):
    endings = []
    async with AsyncExitStack() as links:
        light = links.enter_context(Wire(server)).start_compress()
        light.exchange(b"a short message")
        for _ in range(3 * BUDGET // PART // 2):
            channel, stalled = await links.enter_async_context(stalling_link(server))
            endings.append(asyncio.create_task(read_all(channel.stream_stream(method)(requests))))
            stall = asyncio.create_task(stalled.wait())
            await asyncio.wait([stall, endings[-1]], return_when=asyncio.FIRST_COMPLETED)
            stall.cancel()
            # The pace is the server's own, so that a loaded machine cannot outrun the guard.
            light.exchange(b"a short message")
            await asyncio.sleep(0.01)
        assert any(ending.done() for ending in endings)
        assert server.resident("VmHWM") - server.level <= BUDGET
    await asyncio.gather(*endings)
    assert not server.events("fault") + server.events("library")
