"""The relay between real sockets: bytes on the link, speed for the CPU used, and added latency."""

import ctypes
import gzip
import http.client
import json
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import grpc

import bitrill
from benchmarks.corpus import Corpus, read_feeds
from benchmarks.report import Section, speed, table
from benchmarks.timing import verify
from tests.relays import NO_PROXY, Relay, Rig, ask, rig
from tests.server.certificates import write_certificates

SIZE_TARGETS = {"traces": 0.55, "metrics": 0.16, "logs": 0.45}
SENDERS = 200
BUSY_SENDERS = 16  # for the figures of CPU
LOG_BATCH = 100
SMALL_REQUESTS, SMALL_SIZE = 300, 500
CORE_PRICE = 0.04  # dollars for one core for an hour
METHOD = "/opentelemetry.proto.collector.trace.v1.TraceService/Export"
HEADERS = {
    "Content-Type": "application/x-protobuf",
    "Content-Encoding": "gzip",
    "User-Agent": "OpenTelemetry Collector/0.166.0 (linux/amd64)",
}


class Job(NamedTuple):
    name: str
    bodies: list[bytes]
    gzipped: list[bytes]


class Result(NamedTuple):
    size: float  # the link's bytes over the gzipped bodies'
    relay_seconds: float
    server_seconds: float


def _jobs(corpus: Corpus) -> Iterator[Job]:
    requests = read_feeds(corpus.folder / "requests")
    logs = [
        json.dumps([{"message": line.decode().rstrip()} for line in lines[at : at + LOG_BATCH]])
        for name, lines in corpus.messages.items()
        if name.endswith(".log")
        for at in range(0, len(lines), LOG_BATCH)
    ]
    for name, bodies in (
        ("traces", requests["otlp-traces.msgs"]),
        ("metrics", requests["otlp-metrics.msgs"]),
        ("logs", [batch.encode() for batch in logs]),
    ):
        yield Job(name, bodies, [gzip.compress(body, 6) for body in bodies])


def _over_http(ends: Rig, job: Job, senders: int = 1) -> None:
    bodies = iter(job.gzipped)

    def send(_: int) -> None:
        with closing(ends.relay.connect("web")) as connection:
            for body in bodies:
                verify("the relay", ask(connection, f"/v1/{job.name}", body, HEADERS).status, 200)

    with ThreadPoolExecutor(senders) as pool:
        list(pool.map(send, range(senders)))


def _over_grpc(ends: Rig, job: Job, senders: int = 1) -> None:
    with ends.relay.channel("rpc") as channel, ThreadPoolExecutor(senders) as pool:
        export = channel.unary_unary(f"/{job.name}/Export")
        list(pool.map(partial(export, timeout=30, compression=grpc.Compression.Gzip), job.bodies))


def _from_a_crowd(ends: Rig, job: Job) -> None:
    def send(body: bytes) -> None:
        verify("the relay", ends.relay.ask("web", f"/v1/{job.name}", body, HEADERS).status, 200)

    with ThreadPoolExecutor(SENDERS) as senders:
        list(senders.map(send, job.gzipped))


@contextmanager
def _fresh_rig(tls: bool = False) -> Iterator[Rig]:
    with tempfile.TemporaryDirectory() as name:
        folder = write_certificates(Path(name))
        server = {"tls_cert": folder / "server", "tls_key": folder / "server-key"} if tls else {}
        with rig(folder, server, ca_cert=folder / "ca" if tls else None) as ends:
            yield ends


def _cpu_seconds(ends: Rig) -> list[float]:
    """Of the relay and the server. The times in /proc would be too coarse, at 10 ms."""
    clocks = ctypes.c_int(), ctypes.c_int()
    for end, clock in zip((ends.relay, ends.server), clocks, strict=True):
        ctypes.CDLL(None).clock_getcpuclockid(end.process.pid, ctypes.byref(clock))
    return [time.clock_gettime(clock.value) for clock in clocks]


def _measure(ends: Rig, job: Job, send: Callable[[Rig, Job], None]) -> Result:
    """Each job has its own path, and so starts with an empty model."""
    size, before = ends.tap.size, _cpu_seconds(ends)
    send(ends, job)
    seconds = (after - start for after, start in zip(_cpu_seconds(ends), before, strict=True))
    arrived = [gzip.decompress(seen.body) for seen in ends.web.seen]
    arrived += [seen.body for seen in ends.rpc.seen]
    verify("the relay", sorted(arrived), sorted(job.bodies))
    ends.web.seen.clear()
    ends.rpc.seen.clear()
    return Result((ends.tap.size - size) / sum(map(len, job.gzipped)), *seconds)


def _coder_seconds(job: Job) -> tuple[float, float]:
    """To compress and to expand, in one stream with a flush after each body."""
    compressor, decompressor = bitrill.Compressor("mix"), bitrill.Decompressor()
    start = time.process_time()
    blocks = [compressor.compress(body, compressor.FLUSH_BLOCK) for body in job.bodies]
    middle = time.process_time()
    for block in blocks:
        decompressor.decompress(block)
    return middle - start, time.process_time() - middle


def _added_seconds(ends: Rig, body: bytes) -> dict[str, float]:
    """Through both ends, less the same request straight to the upstream."""

    def added(through: Callable[[], object], direct: Callable[[], object]) -> float:
        seconds: tuple[list[float], list[float]] = [], []
        for _ in range(SMALL_REQUESTS):
            for send, times in zip((through, direct), seconds, strict=True):
                start = time.perf_counter()
                send()
                times.append(time.perf_counter() - start)
        return median(seconds[0]) - median(seconds[1])

    with (
        # A second relay, whose link does not pass through the wiretap.
        Relay(ends.server.folder / "untapped", ends.server.address, ["web"], ["rpc"]) as relay,
        closing(relay.wait_for_links().connect("web")) as near,
        closing(http.client.HTTPConnection("127.0.0.1", ends.web.port)) as far,
        relay.channel("rpc") as through,
        grpc.insecure_channel(f"127.0.0.1:{ends.rpc.port}", [NO_PROXY]) as direct,
    ):
        relayed, plain = through.unary_unary(METHOD), direct.unary_unary(METHOD)
        return {
            "HTTP": added(lambda: ask(near, "/", body), lambda: ask(far, "/", body)),
            "gRPC": added(lambda: relayed(body), lambda: plain(body)),
        }


def _sizes(jobs: list[Job], report: Section) -> str:
    rows = []
    for way, send, tls in (
        ("HTTP", _over_http, False),
        ("gRPC", _over_grpc, False),
        (f"HTTP, {SENDERS} senders", _from_a_crowd, False),
        ("HTTP, TLS on the link", _over_http, True),
    ):
        with _fresh_rig(tls) as ends:
            sizes = {job.name: _measure(ends, job, send).size for job in jobs}
        rows.append((way, *(f"{size:.3f}" for size in sizes.values())))
        for name, size in sizes.items():
            report.at_most(f"{name}, {way}: bytes relative to gzip", SIZE_TARGETS[name], size)
    return table(["link bytes, relative to gzip", *SIZE_TARGETS], rows)


def _costs(ends: Rig, jobs: list[Job], report: Section) -> str:
    rows = []
    for job in jobs:
        plain, gzipped = sum(map(len, job.bodies)), sum(map(len, job.gzipped))
        alone = _coder_seconds(job)
        for way, send in (("HTTP", _over_http), ("gRPC", _over_grpc)):
            size, *seconds = _measure(ends, job, partial(send, senders=BUSY_SENDERS))
            name, speeds = f"{job.name}, {way}", []
            for end, used, coding in zip(("relay", "server"), seconds, alone, strict=True):
                speeds.append(f"{speed(plain / used)} ({coding / used:.2f})")
                report.at_least(f"{name}: {end}, relative to the coder", 0.6, coding / used)
            price = CORE_PRICE / 3600 * sum(seconds) / (gzipped * (1 - size) / 1e9)
            rows.append((name, *speeds, f"${price:.3f}"))
    return table(["MB/s for one core", "relay", "server", "break-even price for a GB"], rows)


def section(corpus: Corpus) -> Section:
    jobs, report = list(_jobs(corpus)), Section()
    sizes = _sizes(jobs, report)
    with _fresh_rig() as ends:
        costs = _costs(ends, jobs, report)
        added = _added_seconds(ends, jobs[-1].bodies[0][:SMALL_SIZE])
    for way, seconds in added.items():
        report.at_most(f"added to a small request, {way}", 3, 1e3 * seconds, "{:.2f} ms")
    report.text = (
        f"{sizes}\n\n{costs}\n\nThe two ends together add {1e3 * added['HTTP']:.1f} ms to a small"
        f" HTTP request, and {1e3 * added['gRPC']:.1f} ms to a small gRPC call."
    )
    return report
