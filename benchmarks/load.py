"""The server under bounded load, on loopback."""

import asyncio
import random
import tempfile
import threading
import time
from collections.abc import AsyncIterator, Callable
from contextlib import aclosing, closing, suppress
from itertools import cycle, islice
from typing import TypeVar

import psutil

import bitrill
from benchmarks.corpus import Corpus
from benchmarks.report import Section, table
from benchmarks.timing import verify
from bitrill_client import AsyncClient, BusyError, Client
from tests.client.feeds import cut
from tests.server.bombs import zeros_frame
from tests.servers import Server, wait_for

MIB = 1 << 20
STREAMS = 1000
MESSAGES_PER_STREAM = 100
BUDGET = 2048 * MIB
SMALL_BUDGET = 256 * MIB
CANCELLED_STREAMS = 20_000
CANCELLERS = 50
BOMB_SIZE = 152_588 << 16  # 10 GB, in whole blocks
STALL_SECONDS = 2
TRIM_SECONDS = 6  # the server gives freed memory back every five
# What counts as bounded, and as back at its level.
SLACK = 32 * MIB

AnyClient = TypeVar("AnyClient", Client, AsyncClient)
AsyncStream = Callable[[AsyncIterator[bytes]], AsyncIterator[bytes]]


def section(corpus: Corpus) -> Section:
    run = _Run(corpus)
    for trial, budget in [
        (run.crowd, BUDGET),
        (run.overload, SMALL_BUDGET),
        (run.cancellations, BUDGET),
        (run.stalls, BUDGET),
    ]:
        with tempfile.TemporaryDirectory() as folder, Server(folder, max_memory=budget) as server:
            trial(server)
            if server.events("fault") or server.events("library"):
                raise SystemExit(f"the server logged a fault in {trial.__name__}")
    run.section.text = table(["one server", "measured"], run.rows)
    return run.section


class _Run:
    def __init__(self, corpus: Corpus) -> None:
        self.lines = [line for lines in corpus.messages.values() for line in lines]
        self.text = b"".join(corpus.files.values())
        self.random = random.Random(0)
        self.section = Section()
        self.rows: list[tuple[str, str]] = []

    def crowd(self, server: Server) -> None:
        """Every stream is open before any goes past its first message."""
        plain = [self._some_lines(MESSAGES_PER_STREAM) for _ in range(STREAMS)]
        coders = islice(cycle(bitrill.coders()), STREAMS)

        async def there_and_back() -> list[list[bytes]]:
            async with _connect(server, AsyncClient) as client:
                compressors = [_compressor(client, coder) for coder in coders]
                packed = await _all_at_once(compressors, plain)
                return await _all_at_once([client.expand] * STREAMS, packed)

        with _Growth(server) as growth:
            began = time.perf_counter()
            expanded = asyncio.run(there_and_back())
            seconds = time.perf_counter() - began
        verify("the crowd", [*map(b"".join, expanded)], [*map(b"".join, plain)])
        what = f"{STREAMS:,} streams at once, of every coder"
        size = sum(len(line) for lines in plain for line in lines)
        self.rows.append((f"{what}, each way", f"{size / 1e6:.0f} MB verified in {seconds:.1f} s"))
        self._at_most(f"memory for {what}", BUDGET, growth.peak)

    def overload(self, server: Server) -> None:
        """More `mix` streams than fit, each with enough data to touch all of its model."""
        chunks = cut(self.text[: 256 << 10], 64 << 10)
        offered = 2 * SMALL_BUDGET // (4 * MIB)

        async def hold(client: AsyncClient, all_tried: asyncio.Barrier) -> bool:
            async with aclosing(client.compress(_then_silence(chunks), "mix")) as stream:
                try:
                    for _ in chunks:
                        await anext(stream)
                except BusyError:
                    return False
                finally:
                    await all_tried.wait()
            return True

        async def offer() -> list[bool]:
            all_tried = asyncio.Barrier(offered)
            async with _connect(server, AsyncClient) as client:
                return await asyncio.gather(*(hold(client, all_tried) for _ in range(offered)))

        with _Growth(server) as growth:
            admitted = sum(asyncio.run(offer()))
        what = f"{offered} `mix` streams offered to a budget of {SMALL_BUDGET // MIB} MiB"
        self.rows.append((what, f"{admitted} served, the rest refused"))
        self._at_most(f"memory for {what}", SMALL_BUDGET, growth.peak)

    def cancellations(self, server: Server) -> None:
        """The level is taken after a twentieth as many, which load each coder and fill pools."""
        plain = [*self._some_lines(6), self.text[:40_000]]
        packed = {}
        for coder in bitrill.coders():
            compressor = bitrill.Compressor(coder, **_options(coder))
            packed[coder] = [compressor.compress(each, compressor.FLUSH_BLOCK) for each in plain]

        async def open_and_cancel(client: AsyncClient) -> None:
            coder, sent = self.random.choice(list(packed)), self.random.randint(0, len(plain))
            if self.random.random() < 0.5:
                stream = _compressor(client, coder)(_then_silence(plain[:sent]))
            else:
                stream = client.expand(_then_silence(packed[coder][:sent]))
            with suppress(TimeoutError):
                async with aclosing(stream), asyncio.timeout(self.random.uniform(0, 0.1)):
                    for _ in range(self.random.randint(1, sent + 1)):
                        await anext(stream)

        async def churn(count: int) -> None:
            async def canceller(client: AsyncClient) -> None:
                for _ in range(count // CANCELLERS):
                    await open_and_cancel(client)

            async with _connect(server, AsyncClient) as client:
                await asyncio.gather(*(canceller(client) for _ in range(CANCELLERS)))

        def level_after(count: int) -> int:
            asyncio.run(churn(count))
            wait_for(lambda: server.metric("bitrill_open_calls") == 0)
            time.sleep(TRIM_SECONDS)
            return _resident(server)

        before = level_after(CANCELLED_STREAMS // 20)
        after = level_after(CANCELLED_STREAMS)
        what = f"{CANCELLED_STREAMS:,} streams cancelled at random points"
        self.rows.append((f"memory before and after {what}", f"{_mib(before)}, {_mib(after)}"))
        self._at_most(f"memory left by {what}", SLACK, after - before)
        self._at_most("budget left reserved", 0, server.metric("bitrill_memory_bytes", use="calls"))

    def stalls(self, server: Server) -> None:
        bomb = zeros_frame(BOMB_SIZE)
        with _connect(server, Client) as client:
            endless = client.compress(cycle(cut(self.text, 256 << 10)), "huffman")
            with _Growth(server) as growth, closing(endless):
                next(endless)
                time.sleep(STALL_SECONDS)
            self._at_most("memory for a client that writes and stops reading", SLACK, growth.peak)

            with _Growth(server) as growth:
                zeros = client.expand(bomb)
                size = len(next(zeros))
                time.sleep(STALL_SECONDS)
                size += sum(map(len, zeros))
            verify("the large frame", size, BOMB_SIZE)
            what = f"a frame of {len(bomb) / 1e6:.1f} MB that expands to {size / 1e9:.0f} GB"
            self._at_most(f"memory for {what}", SLACK, growth.peak)

    def _some_lines(self, count: int) -> list[bytes]:
        return list(islice(cycle(self.lines[self.random.randrange(len(self.lines)) :]), count))

    def _at_most(self, what: str, target: int, size: float) -> None:
        self.section.at_most(what, target / MIB, size / MIB, "{:,.0f} MiB")


class _Growth:
    """How far the server's resident memory rises within a `with`."""

    def __init__(self, server: Server) -> None:
        self.peak = 0
        self._is_over = threading.Event()
        self._watcher = threading.Thread(target=self._watch, args=(server, _resident(server)))

    def __enter__(self) -> "_Growth":
        self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_over.set()
        self._watcher.join()

    def _watch(self, server: Server, level: int) -> None:
        while not self._is_over.wait(0.01):
            self.peak = max(self.peak, _resident(server) - level)


def _resident(server: Server) -> int:
    return psutil.Process(server.process.pid).memory_info().rss


def _mib(size: int) -> str:
    return f"{size / MIB:,.0f} MiB"


def _connect(server: Server, kind: type[AnyClient]) -> AnyClient:
    """Without retries, which would hide a refusal."""
    return kind(server.address, cache_dir=None, retry_for=0)


def _options(coder: str) -> dict[str, str]:
    return {"memory": "4MiB"} if coder == "mix-max" else {}


def _compressor(client: AsyncClient, coder: str) -> AsyncStream:
    return lambda chunks: client.compress(chunks, coder, **_options(coder))


async def _then_silence(chunks: list[bytes]) -> AsyncIterator[bytes]:
    for chunk in chunks:
        yield chunk
    await asyncio.Event().wait()


async def _all_at_once(streams: list[AsyncStream], inputs: list[list[bytes]]) -> list[list[bytes]]:
    all_open = asyncio.Barrier(len(streams))

    async def run(stream: AsyncStream, chunks: list[bytes]) -> list[bytes]:
        may_go_on = asyncio.Event()

        async def source() -> AsyncIterator[bytes]:
            for chunk in chunks:
                yield chunk
                await may_go_on.wait()

        outputs = stream(source())
        first = await anext(outputs)
        await all_open.wait()
        may_go_on.set()
        return [first] + [output async for output in outputs]

    return await asyncio.gather(*map(run, streams, inputs))
