"""How long one client can hold a WebSocket server's event loop, against deflate."""

import asyncio
import multiprocessing
import socket
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection
from statistics import median
from typing import Any

import websockets

import bitrill
from benchmarks.corpus import Corpus
from benchmarks.report import Section, table
from benchmarks.timing import verify
from bitrill_client import websocket

ROUNDS = 3
MIB = 1 << 20
CODERS = ("mix-fast", "mix", "mix-max")  # each in 4 MiB, the most that a default server allows


def _serve(pipe: Connection) -> None:
    """Takes as many messages as the path says, and reports their size and the longest pause.

    A pause is the processor time of one turn of the loop, which other programs cannot lengthen.
    """

    async def handler(connection: Any) -> None:
        longest = 0.0

        async def tick() -> None:
            nonlocal longest
            while True:
                started = time.thread_time()
                await asyncio.sleep(0)
                longest = max(longest, time.thread_time() - started)

        ticking = asyncio.create_task(tick())
        await connection.send("ready")
        size = sum([len(await connection.recv()) for _ in range(int(connection.request.path[1:]))])
        await asyncio.sleep(0.001)  # lets the last turn be counted
        ticking.cancel()
        pipe.send((size, longest))

    async def run() -> None:
        async with websocket.serve(handler, "127.0.0.1", 0) as server:
            pipe.send(server.sockets[0].getsockname()[1])
            await server.serve_forever()

    asyncio.run(run())


def _cases(corpus: Corpus) -> Iterator[tuple[str, list[bytes], int]]:
    """A name, the messages, and how many bytes the coded client puts in a block."""
    feed = next(iter(corpus.messages.values()))
    numbers = b"".join(b"%d\n" % number for number in range(10**6, 10**6 + 131_000))
    yield "1,000 real messages", list(feed[:1000]), MIB
    yield "one message of 64 KiB", [numbers[:65_535]], MIB
    yield "a short message, then 64 KiB of repeats", [b"hello", b"hello" * 13_000], MIB
    yield "one message of 1 MiB", [numbers], MIB
    yield "16 messages of 64 KiB of zeros", [bytes(65_535)] * 16, MIB
    yield "one message of 20,000 one-byte blocks", [numbers[:20_000]], 1


def _packets(coder: str, messages: list[bytes], block_size: int) -> list[bytes]:
    stream = bitrill.Compressor(coder, memory=4 * MIB)

    def packet(data: bytes) -> bytes:
        blocks = (data[at : at + block_size] for at in range(0, len(data), block_size))
        return b"".join(stream.compress(block, stream.FLUSH_BLOCK) for block in blocks)

    return [packet(message + b"\1") for message in messages]


async def _pause(
    port: int, pipe: Connection, sent: list[bytes], size: int, **options: Any
) -> float:
    pauses = []
    for _ in range(ROUNDS):
        url = f"ws://127.0.0.1:{port}/{len(sent)}"
        async with websockets.connect(url, proxy=None, **options) as client:
            await client.recv()
            # Small messages arrive in one burst, although only deflate's sender has work to do.
            link = client.transport.get_extra_info("socket")
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, True)
            for each in sent:
                await client.send(each)
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, False)
            received, pause = await asyncio.to_thread(pipe.recv)
        verify("the server", received, size)
        pauses.append(pause)
    return float(median(pauses))


async def _measure(corpus: Corpus, port: int, pipe: Connection) -> Section:
    rows, worst = [], 0.0
    for name, messages, block_size in _cases(corpus):
        size = sum(map(len, messages))
        deflate = await _pause(port, pipe, messages, size)
        ours = [
            await _pause(
                port, pipe, _packets(coder, messages, block_size), size, subprotocols=["bitrill.v1"]
            )
            for coder in CODERS
        ]
        rows.append([name, *(f"{pause * 1000:.1f}" for pause in (deflate, *ours))])
        worst = max(worst, max(ours) / deflate)
    result = Section(table(["longest pause, ms", "deflate", *(f"`{c}`" for c in CODERS)], rows))
    result.at_most("longest pause relative to deflate", 20, worst, "{:.1f}x")
    return result


def section(corpus: Corpus) -> Section:
    spawning = multiprocessing.get_context("spawn")
    ours, theirs = spawning.Pipe()
    process = spawning.Process(target=_serve, args=(theirs,))
    process.start()
    try:
        return asyncio.run(_measure(corpus, ours.recv(), ours))
    finally:
        process.kill()
        process.join()
