"""What one replica holds and what a message costs it, for the deployment page."""

import asyncio
import tempfile
from collections.abc import AsyncIterator, Callable
from contextlib import suppress

import psutil

import bitrill
from benchmarks.corpus import Corpus
from benchmarks.report import Section, speed, table
from benchmarks.timing import verify
from bitrill_client import AsyncClient, BusyError, Client
from tests.client.feeds import answers, cut, live
from tests.servers import Server

# How many messages keep each coder busy for a second or so.
QUEUED_MESSAGES = {
    "mix": 20_000,
    "mix-fast": 200_000,
    "mix-max": 5_000,
    "lzw": 200_000,
    "vitter": 200_000,
}
LONE_MESSAGES = 3_000
MESSAGE_SIZE = 150
RATE = 1_000_000


async def streams_until_full(server: Server, coder: str) -> int:
    async def one_message() -> AsyncIterator[bytes]:
        yield b"hello"
        await asyncio.Event().wait()

    streams = []
    async with AsyncClient(server.address, cache_dir=None, retry_for=0) as client:
        with suppress(BusyError):
            while True:
                stream = client.compress(one_message(), coder)
                await anext(stream)
                streams.append(stream)
        for stream in streams:
            await stream.aclose()
    return len(streams)


def cost_of_a_message(
    server: Server, messages: list[bytes], send: Callable[..., list[bytes]]
) -> float:
    """The server's CPU seconds, in all its threads."""
    process = psutil.Process(server.process.pid)
    before = sum(process.cpu_times()[:2])
    outputs = send(messages)
    seconds = sum(process.cpu_times()[:2]) - before
    verify("the server", bitrill.Decompressor().decompress(b"".join(outputs)), b"".join(messages))
    return seconds / len(messages)


def row(server: Server, coder: str, messages: list[bytes]) -> list[str]:
    with Client(server.address, cache_dir=None) as client:

        def together(batch: list[bytes]) -> list[bytes]:
            return list(client.compress(batch, coder))

        def one_by_one(batch: list[bytes]) -> list[bytes]:
            with live(lambda chunks: client.compress(chunks, coder)) as (put, stream):
                return answers(put, stream, batch)

        queued = cost_of_a_message(server, messages[: QUEUED_MESSAGES[coder]], together)
        alone = cost_of_a_message(server, messages[:LONE_MESSAGES], one_by_one)
    streams = asyncio.run(streams_until_full(server, coder))
    cores = (f"{RATE * seconds:,.0f}" for seconds in (queued, alone))
    return [f"`{coder}`", f"{streams:,}", speed(MESSAGE_SIZE / queued), *cores]


def section(corpus: Corpus) -> Section:
    data = b"".join(map(b"".join, corpus.messages.values()))
    messages = cut(data, MESSAGE_SIZE)
    messages *= max(QUEUED_MESSAGES.values()) // len(messages) + 1

    rows = []
    for coder in QUEUED_MESSAGES:
        with tempfile.TemporaryDirectory() as folder, Server(folder, max_memory="1GiB") as server:
            rows.append(row(server, coder, messages))
    columns = ["coder", "streams per GiB", "MB/s per core, queued"]
    columns += ["cores for 1 million messages/s, queued", "the same, each alone"]
    return Section(table(columns, rows))
