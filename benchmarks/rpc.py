"""RPC streams beside a bare grpcio echo, on loopback."""

import asyncio
import queue
import statistics
import tempfile
import time
from collections.abc import AsyncIterator, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import psutil

import bitrill
from benchmarks.corpus import Corpus
from benchmarks.echo import METHOD, UNARY_METHOD, echo_server
from benchmarks.report import Section, speed, table
from benchmarks.timing import best_times, verify
from bitrill_client import AsyncClient, Client
from tests.servers import Server

MESSAGE_SIZE = 150
QUEUED_MESSAGES = 100_000
ECHOED_MESSAGES = 2000
LONE_MESSAGES = 500
RECORDS = 1000
FAST = "mix-fast"
CHUNK_SIZE = 256 << 10
# A coder that outruns gRPC, one near its pace, and one far slower.
BULK_SIZES = {"huffman": 64 << 20, "lzw": 32 << 20, "mix": 4 << 20}
PATIENCE = 2.0

Stream = Callable[[Iterable[bytes]], Iterable[bytes]]
AsyncStream = Callable[[AsyncIterator[bytes]], AsyncIterator[bytes]]


def section(corpus: Corpus) -> Section:
    logs = b"".join(b"".join(lines) for lines in corpus.messages.values())
    messages = _cut(logs, QUEUED_MESSAGES * MESSAGE_SIZE, MESSAGE_SIZE)
    text = b"".join(corpus.files.values())
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder)) as server,
        Client(server.address, cache_dir=None) as client,
        echo_server() as (echo_address, echo_pid),
        grpc.insecure_channel(echo_address) as channel,
    ):
        run = _Run(client, server.address, channel.stream_stream(METHOD), echo_address)
        run.queued(messages)
        run.lone(messages[:LONE_MESSAGES])
        run.one_record(messages, channel.unary_unary(UNARY_METHOD), (server.process.pid, echo_pid))
        for coder, size in BULK_SIZES.items():
            run.bulk(coder, _cut(text, size, CHUNK_SIZE))
        run.two_streams(_cut(text, BULK_SIZES["mix"], CHUNK_SIZE))
    run.section.text = table(["one stream", "Bitrill", "bare echo", "in process"], run.rows)
    return run.section


class _Run:
    def __init__(self, client: Client, address: str, echo: Stream, echo_address: str) -> None:
        self.client, self.address = client, address
        self.echo, self.echo_address = echo, echo_address
        self.section = Section()
        self.rows: list[tuple[str, str, str, str]] = []

    def queued(self, messages: list[bytes]) -> None:
        """The echo sends a gRPC message for each, as a client without batches would."""

        async def compress_on_a_loop() -> list[bytes]:
            async with AsyncClient(self.address, cache_dir=None) as twin:
                return [item async for item in twin.compress(messages, FAST)]

        def compress_here() -> list[bytes]:
            compressor = bitrill.Compressor(FAST)
            compress, flush = compressor.compress, compressor.FLUSH_BLOCK
            return [*[compress(message, flush) for message in messages], compressor.flush()]

        packed, few = compress_here(), messages[:ECHOED_MESSAGES]
        times = _verified_times(
            {
                "echo": (lambda: self.echo(iter(few)), few),
                "compress": (lambda: self.client.compress(messages, FAST), packed),
                "expand": (lambda: self.client.expand(packed), messages),
                "compress, asyncio": (lambda: asyncio.run(compress_on_a_loop()), packed),
                "compress here": (compress_here, packed),
                "expand here": (lambda: map(bitrill.Decompressor().decompress, packed), messages),
            }
        )
        echo_rate = len(few) / times.pop("echo")
        compressing, expanding = times.pop("compress here"), times.pop("expand here")
        for job, seconds in times.items():
            here = expanding if job == "expand" else compressing
            rates = len(messages) / seconds, echo_rate, len(messages) / here
            what = f"queued messages a second, `{FAST}`, {job}"
            self.rows.append((what, *(f"{rate:,.0f}" for rate in rates)))
            self.section.at_least(f"{what}, over the same in process", 0.75, here / seconds)

    def lone(self, messages: list[bytes]) -> None:
        def blocking() -> tuple[float, float]:
            ours = _round_trip(lambda chunks: self.client.compress(chunks, FAST), messages)
            return ours, _round_trip(self.echo, messages)

        async def on_a_loop() -> tuple[float, float]:
            async with (
                AsyncClient(self.address, cache_dir=None) as twin,
                grpc.aio.insecure_channel(self.echo_address) as channel,
            ):
                return (
                    await _async_round_trip(lambda each: twin.compress(each, FAST), messages),
                    await _async_round_trip(channel.stream_stream(METHOD), messages),
                )

        for kind, both in (("", blocking), (", asyncio", lambda: asyncio.run(on_a_loop()))):
            ours, bare = map(statistics.median, zip(*(both() for _ in range(7)), strict=True))
            what = f"a lone message's round trip{kind}"
            self.rows.append((f"{what}, µs", f"{ours * 1e6:.0f}", f"{bare * 1e6:.0f}", ""))
            self.section.at_most(f"{what}, over the echo's", 1.5, ours / bare, "{:.2f}x")

    def one_record(
        self, messages: list[bytes], echo: Callable[[bytes], bytes], servers: tuple[int, int]
    ) -> None:
        """One call for each, with the default coder and a trained codebook."""
        book = bitrill.Codebook.train("logs", messages[RECORDS:])
        self.client.codebooks.put(book)
        few = messages[:RECORDS]
        records = list(map(bitrill.RecordCodec(book).compress, few))
        jobs = {
            "compress": (
                lambda one: self.client.compress_records([one], codebook="logs")[0],
                few,
                records,
            ),
            "expand": (lambda one: self.client.expand_records([one])[0], records, few),
            "echo": (echo, few, few),
        }
        rounds: dict[str, list[tuple[float, float]]] = {name: [] for name in jobs}
        for _ in range(5):
            for name, (call, inputs, expected) in jobs.items():
                server = psutil.Process(servers[name == "echo"])
                there, here = sum(server.cpu_times()[:2]), time.process_time()
                verify(name, list(map(call, inputs)), expected)
                there, here = sum(server.cpu_times()[:2]) - there, time.process_time() - here
                rounds[name].append((there / RECORDS, (there + here) / RECORDS))
        for index, where in enumerate(("in the server", "at both ends")):
            best = {name: min(each[index] for each in times) for name, times in rounds.items()}
            bare = best.pop("echo")
            for job, ours in best.items():
                what = f"one record, {job}: CPU {where}"
                self.rows.append((f"{what}, µs", f"{ours * 1e6:.0f}", f"{bare * 1e6:.0f}", ""))
                if where == "in the server":
                    self.section.at_most(f"{what}, over the echo's", 1.8, ours / bare, "{:.2f}x")

    def bulk(self, coder: str, plain: list[bytes]) -> None:
        def compress_here() -> list[bytes]:
            compressor = bitrill.Compressor(coder)
            return [*map(compressor.compress, plain), compressor.flush()]

        def compress_there() -> Iterable[bytes]:
            return self.client.compress(plain, coder, bulk=True, frame_size=None)

        packed = compress_here()
        times = _verified_times(
            {
                "echo": (lambda: self.echo(iter(plain)), plain),
                "compress": (compress_there, packed),
                "compress here": (compress_here, packed),
                "expand": (lambda: self.client.expand(packed), plain),
                "expand here": (lambda: map(bitrill.Decompressor().decompress, packed), plain),
            }
        )
        size = sum(map(len, plain))
        for job in ("compress", "expand"):
            ours, echo, here = (size / times[name] for name in (job, "echo", f"{job} here"))
            what = f"bulk `{coder}`, {job}"
            self.rows.append((f"{what}, MB/s", speed(ours), speed(echo), speed(here)))
            self.section.at_least(f"{what}, over the slower peer", 0.7, ours / min(echo, here))

    def two_streams(self, plain: list[bytes]) -> None:
        def compress(_: int) -> bytes:
            return b"".join(self.client.compress(plain, "mix", bulk=True))

        packed = [compress(0)]
        with ThreadPoolExecutor(2) as pool:
            times = _verified_times(
                {
                    "one": (lambda: pool.map(compress, range(1)), packed),
                    "two": (lambda: pool.map(compress, range(2)), packed * 2),
                }
            )
        gain = 2 * times["one"] / times["two"]
        self.section.at_least("two bulk `mix` streams, over one", 1.7, gain)


def _cut(text: bytes, total: int, size: int) -> list[bytes]:
    data = (text * (total // len(text) + 1))[:total]
    return [data[start : start + size] for start in range(0, total, size)]


def _verified_times(
    jobs: dict[str, tuple[Callable[[], Iterable[bytes]], list[bytes]]],
) -> dict[str, float]:
    """Each job comes with the output that it must give."""
    for name, (job, expected) in jobs.items():
        verify(name, b"".join(job()), b"".join(expected))
    drains = {name: lambda job=job: sum(map(len, job())) for name, (job, _) in jobs.items()}
    return best_times(drains, patience=PATIENCE)


def _round_trip(stream: Stream, messages: list[bytes]) -> float:
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    answers = iter(stream(iter(inbox.get, b"")))
    times = []
    for message in messages:
        began = time.perf_counter()
        inbox.put(message)
        next(answers)
        times.append(time.perf_counter() - began)
    inbox.put(b"")
    list(answers)
    return statistics.median(times)


async def _async_round_trip(stream: AsyncStream, messages: list[bytes]) -> float:
    inbox: asyncio.Queue[bytes] = asyncio.Queue()

    async def chunks() -> AsyncIterator[bytes]:
        while message := await inbox.get():
            yield message

    answers = aiter(stream(chunks()))
    times = []
    for message in messages:
        began = time.perf_counter()
        inbox.put_nowait(message)
        await anext(answers)
        times.append(time.perf_counter() - began)
    inbox.put_nowait(b"")
    async for _ in answers:
        pass
    return statistics.median(times)
