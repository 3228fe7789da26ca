"""WebSockets with `bitrill.v1`, against the websockets library with its default deflate."""

import asyncio
import multiprocessing
import resource
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from multiprocessing.connection import Connection
from statistics import geometric_mean
from typing import Any

import psutil
import websockets

from benchmarks.corpus import Corpus
from benchmarks.report import Section, table
from benchmarks.timing import verify
from bitrill_client import websocket

LIBRARIES: dict[str, Any] = {"deflate": websockets, "Bitrill": websocket}
ROUNDS = 3
# Connections, and the messages that each carries both ways. The busy ones fill their models.
CROWDS = {"quiet": (5000, 10), "busy": (300, 400)}


def _serve(library: str, feeds: dict[str, list[str]], pipe: Connection) -> None:
    async def handler(connection: Any) -> None:
        with suppress(websockets.ConnectionClosed):
            for message in feeds.get(connection.request.path[1:], ()):
                await connection.send(message)
            async for message in connection:
                await connection.send(message)

    async def run() -> None:
        async with LIBRARIES[library].serve(handler, "127.0.0.1", 0, ping_interval=None) as server:
            pipe.send(server.sockets[0].getsockname()[1])
            await server.serve_forever()

    asyncio.run(run())


@asynccontextmanager
async def _server(library: str, feeds: dict[str, list[str]]) -> AsyncIterator[tuple[str, int]]:
    """A process of its own. Yields its address and its id."""
    spawning = multiprocessing.get_context("spawn")
    ours, theirs = spawning.Pipe()
    process = spawning.Process(target=_serve, args=(library, feeds, theirs))
    process.start()
    try:
        yield f"ws://127.0.0.1:{ours.recv()}/", process.pid or 0
    finally:
        process.kill()
        process.join()


def _connect(library: str, url: str, **options: Any) -> Any:
    return LIBRARIES[library].connect(url, proxy=None, ping_interval=None, **options)


async def _receive(library: str, url: str, feed: list[str]) -> tuple[int, float]:
    """The bytes that reach the client's socket, the handshake's too, and the messages a second."""
    received = 0

    class Counting(websockets.ClientConnection):
        def data_received(self, data: bytes) -> None:
            nonlocal received
            received += len(data)
            super().data_received(data)

    started = time.perf_counter()
    async with _connect(library, url, create_connection=Counting) as connection:
        messages = [await connection.recv() for _ in feed]
        rate = len(feed) / (time.perf_counter() - started)
        verify(library, messages, feed)
        return received, rate


async def _memory(library: str, count: int, messages: list[str]) -> float:
    """What the server's resident set grows by, for each connection that has talked both ways."""
    async with _server(library, {}) as (url, pid):
        connections = []
        for number in range(count + 1):
            connections.append(await _connect(library, url))
            for message in messages:
                await connections[-1].send(message)
            verify(library, [await connections[-1].recv() for _ in messages], messages)
            if not number:
                before = psutil.Process(pid).memory_info().rss
        growth: int = psutil.Process(pid).memory_info().rss - before
        for connection in connections:
            connection.transport.abort()
    return growth / count


async def _measure(feeds: dict[str, list[str]]) -> Section:
    sizes: dict[tuple[str, str], int] = {}
    rates: dict[tuple[str, str], float] = {}
    async with _server("deflate", feeds) as theirs, _server("Bitrill", feeds) as ours:
        for name, feed in feeds.items():
            for library, (url, _) in [*zip(LIBRARIES, (theirs, ours), strict=True)] * ROUNDS:
                sizes[library, name], rate = await _receive(library, url + name, feed)
                rates[library, name] = max(rate, rates.get((library, name), 0))
    traffic = next(iter(feeds.values()))
    memory = {
        crowd: [await _memory(library, count, traffic[:length]) for library in LIBRARIES]
        for crowd, (count, length) in CROWDS.items()
    }

    shares = [sizes["Bitrill", name] / sizes["deflate", name] for name in feeds]
    size = geometric_mean(shares)
    speed = {each: geometric_mean(rates[each, name] for name in feeds) for each in LIBRARIES}
    rows = [
        ("bytes on the wire", "1", f"{size:.2f}, from {min(shares):.2f} to {max(shares):.2f}"),
        ("messages a second", *(f"{speed[library]:,.0f}" for library in LIBRARIES)),
        *(
            (f"a server's KiB for a {crowd} connection", *(f"{each / 1024:.0f}" for each in pair))
            for crowd, pair in memory.items()
        ),
    ]
    result = Section(table([f"{len(feeds)} sets of text messages", *LIBRARIES], rows))
    result.at_most("bytes on the wire relative to deflate", 0.60, size)
    result.at_least(
        "messages a second relative to deflate", 0.8, speed["Bitrill"] / speed["deflate"]
    )
    for crowd, (deflate, bitrill) in memory.items():
        result.at_most(
            f"memory of {crowd} connections relative to deflate", 2, bitrill / deflate, "{:.2f}x"
        )
    return result


def section(corpus: Corpus) -> Section:
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 10_000), most_files))
    feeds = {}
    for name, messages in (corpus.messages | corpus.feeds).items():
        with suppress(UnicodeDecodeError):
            feeds[name] = [message.decode() for message in messages]
    return asyncio.run(_measure(feeds))
