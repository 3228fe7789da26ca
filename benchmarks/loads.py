"""Heavy callers, each in a process of its own so that they share nothing with what is measured."""

import asyncio
import multiprocessing
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import cycle
from multiprocessing.synchronize import Event

import grpc

import bitrill
from bitrill_proto.v1 import compression_pb2 as pb
from bitrill_proto.v1.common_pb2 import Chunks, CodebookSelector
from tests.client.feeds import cut

TOKEN = "Hs3Jd8wNy5GfT1bXe6KuM"
LARGE_CODEBOOKS = ("large-1", "large-2", "large-3")
SERVICE = "/bitrill.v1.CompressionService/"
_STREAMS = 4
_MANY_STREAMS = 1000

Stream = grpc.aio.StreamStreamCall
Load = Callable[["Caller", bytes], Awaitable[object]]


def start_request(coder: str, **start: object) -> bytes:
    return pb.CompressRequest(start=pb.CompressStart(coder=coder, **start)).SerializeToString()


def data_request(chunks: list[bytes]) -> bytes:
    """The same for Compress and Expand."""
    return pb.CompressRequest(data=Chunks(chunks=chunks)).SerializeToString()


def batches(text: bytes, size: int) -> list[bytes]:
    messages = cut(text, size)
    return [data_request(messages[at : at + 1024]) for at in range(0, len(messages), 1024)]


class Caller:
    """Sends requests that are encoded already, and so leaves the cores to the server."""

    def __init__(self, channel: grpc.aio.Channel, started: Event) -> None:
        self._channel = channel
        self._started = started

    async def flood(self, method: str, start: bytes, requests: list[bytes]) -> None:
        stream = await self.start(method, start)

        async def write() -> None:
            for request in cycle(requests):
                await stream.write(request)

        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(write())
            while await stream.read() is not grpc.aio.EOF:
                self._started.set()

    async def start(self, method: str, start: bytes, timeout: float | None = None) -> Stream:
        metadata = [("authorization", f"Bearer {TOKEN}")]
        stream = self._channel.stream_stream(SERVICE + method)(metadata=metadata, timeout=timeout)
        await stream.write(start)
        await stream.read()
        return stream

    async def converse(self, stream: Stream, requests: Iterable[bytes]) -> None:
        for request in requests:
            await stream.write(request)
            self._started.set()
            await stream.read()
        stream.cancel()


async def bulk_streams(caller: Caller, text: bytes) -> None:
    start, requests = start_request("mix-max", bulk=True), [data_request([text[: 1 << 20]])]
    await asyncio.gather(*(caller.flood("Compress", start, requests) for _ in range(_STREAMS)))


async def short_messages(caller: Caller, text: bytes) -> None:
    start, requests = start_request("mix"), batches(text, 100)
    await asyncio.gather(*(caller.flood("Compress", start, requests) for _ in range(_STREAMS)))


async def tiny_blocks(caller: Caller, _text: bytes) -> None:
    """A few bytes for each 64 KiB, in one new stream after another."""
    start = pb.ExpandRequest(start=pb.ExpandStart()).SerializeToString()
    request = data_request([bitrill.compress(b"ab" * (1 << 15), "mix-max", memory="1MiB")])

    async def repeat() -> None:
        while True:
            await caller.converse(await caller.start("Expand", start), [request])

    await asyncio.gather(*(repeat() for _ in range(4 * _STREAMS)))


async def abandoned_priming(caller: Caller, _text: bytes) -> None:
    async def repeat(name: str) -> None:
        start = start_request("mix-max", codebook=CodebookSelector(name=name))
        while True:
            with suppress(grpc.RpcError):
                stream = await caller.start("Compress", start, timeout=1)
                await caller.converse(stream, [data_request([b"x"])])

    await asyncio.gather(*map(repeat, LARGE_CODEBOOKS))


async def many_streams(caller: Caller, text: bytes) -> None:
    start = start_request("mix-fast")
    requests = [data_request([chunk]) for chunk in cut(text, 16 << 10)]
    streams = [await caller.start("Compress", start) for _ in range(_MANY_STREAMS)]
    await asyncio.gather(*(caller.converse(stream, cycle(requests)) for stream in streams))


@contextmanager
def running(load: Load, address: str, text: bytes) -> Iterator[None]:
    context = multiprocessing.get_context("spawn")
    started = context.Event()
    process = context.Process(target=_run, args=(load, address, text, started), daemon=True)
    process.start()
    try:
        if not started.wait(60):
            raise SystemExit(f"the load {load.__name__} did not start")
        yield
        if not process.is_alive():
            raise SystemExit(f"the load {load.__name__} failed")
    finally:
        process.kill()
        process.join()


def _run(load: Load, address: str, text: bytes, started: Event) -> None:
    async def run() -> None:
        async with grpc.aio.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
            await load(Caller(channel, started), text)

    asyncio.run(run())
