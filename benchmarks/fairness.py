"""What a light caller feels of heavy ones, and whether short messages use every core."""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import grpc

import bitrill
from benchmarks import loads
from benchmarks.corpus import Corpus
from benchmarks.report import Section, table
from benchmarks.timing import best_times, verify
from bitrill_client import Client
from bitrill_proto.v1 import compression_pb2 as pb
from bitrill_proto.v1.common_pb2 import Finish
from tests.client.feeds import cut, live
from tests.servers import Server

TOKEN = "Lq7Rk2mVx9LpZ4tWc8HnB"
MESSAGES = 400
SAMPLE_SIZE = 16 << 20
SETTLING_SECONDS = 2
PIPE_FILLING_CALLS = 7000  # their lines fill the pipe, and then what the server lets wait
LOADS: dict[str, loads.Load] = {
    "4 bulk `mix-max` streams": loads.bulk_streams,
    "4 `mix` streams of queued 100-byte messages": loads.short_messages,
    "16 `mix-max` streams that expand a few bytes to 64 KiB": loads.tiny_blocks,
    "callers that give up while `mix-max` is primed from 16 MiB": loads.abandoned_priming,
    "1,000 busy `mix-fast` streams": loads.many_streams,
}


def section(corpus: Corpus) -> Section:
    text = b"".join(b"".join(lines) for lines in corpus.messages.values())
    messages = cut(text, 150)[:MESSAGES]
    result, rows = Section(), []

    def measure(what: str, client: Client) -> None:
        times = _light_calls(client, messages)
        p99 = max(statistics.quantiles(each, n=100)[-1] for each in times)
        median = max(map(statistics.median, times))
        rows.append((what, f"{median * 1e3:.1f}", f"{p99 * 1e3:.1f}"))
        result.at_most(f"a light call beside {what}: p99", 25, p99 * 1e3, "{:.1f} ms")

    with _serving(text) as (server, client):
        for name in loads.LARGE_CODEBOOKS:
            sample = [text] * (SAMPLE_SIZE // len(text) + 1)
            client.codebooks.put(bitrill.Codebook.train(name, sample, sample_size=SAMPLE_SIZE))
        measure("nothing", client)
        gain = _two_streams_over_one(server.address, text)
        for what, load in LOADS.items():
            with loads.running(load, server.address, text):
                time.sleep(SETTLING_SECONDS)
                measure(what, client)
    with _serving(text, unread_log=True) as (server, client):
        for _ in range(PIPE_FILLING_CALLS):
            client.capabilities()
        verify("the log", server.metric("bitrill_dropped_log_lines_total") > 0, True)
        measure("a log that nobody reads", client)

    what = "streams of queued 100-byte `mix` messages"
    result.at_least(f"two {what}, over one", 1.7, gain)
    result.text = table(["a light call beside", "median, ms", "p99, ms"], rows)
    result.text += f"\n\nTwo {what} carry {gain:.2f} times what one does."
    return result


@contextmanager
def _serving(text: bytes, *, unread_log: bool = False) -> Iterator[tuple[Server, Client]]:
    with tempfile.TemporaryDirectory() as folder:
        tokens = Path(folder, "tokens")
        tokens.write_text(f"{TOKEN}\n{loads.TOKEN}\n")
        with (
            Server(folder, unread_log=unread_log, auth_file=tokens, max_memory="4GiB") as server,
            Client(server.address, token=TOKEN, cache_dir=None, retry_for=0) as client,
        ):
            client.codebooks.put(bitrill.Codebook.train("light", [text], sample_size=64 << 10))
            yield server, client


def _light_calls(client: Client, messages: list[bytes]) -> list[list[float]]:
    """The times of short `mix` messages: compressed in a stream, expanded, and as lone records."""
    packed, compressing = _round_trips(client.compress, messages)
    expanded, expanding = _round_trips(client.expand, packed)
    verify("the light caller", expanded, messages)
    _, as_records = _timed(
        lambda message: client.compress_records([message], codebook="light"), messages
    )
    return [compressing, expanding, as_records]


def _round_trips(
    open_stream: Callable[[Iterable[bytes]], Iterator[bytes]], chunks: list[bytes]
) -> tuple[list[bytes], list[float]]:
    with live(open_stream) as (put, stream):
        return _timed(lambda chunk: put(chunk) or next(stream), chunks)


def _timed(call: Callable[[bytes], object], chunks: list[bytes]) -> tuple[list, list[float]]:
    """Spaced out, so that they meet the load at every point of its work."""
    outputs, times = [], []
    for chunk in chunks:
        began = time.perf_counter()
        outputs.append(call(chunk))
        times.append(time.perf_counter() - began)
        time.sleep(0.001)
    return outputs, times


def _two_streams_over_one(address: str, text: bytes) -> float:
    """The requests are encoded beforehand, since the client shares the server's cores."""
    finish = pb.CompressRequest(finish=Finish()).SerializeToString()
    requests = [loads.start_request("mix"), *loads.batches(text, 100) * 2, finish]
    with (
        grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel,
        ThreadPoolExecutor(2) as pool,
    ):

        def compress(_: int) -> list[bytes]:
            method = channel.stream_stream(loads.SERVICE + "Compress")
            return list(method(iter(requests), metadata=[("authorization", f"Bearer {TOKEN}")]))

        responses = map(pb.CompressResponse.FromString, compress(0))
        packed = b"".join(output for response in responses for output in response.outputs)
        verify("the short messages", bitrill.decompress(packed), text * 2)
        jobs = {count: lambda n=count: list(pool.map(compress, range(n))) for count in (1, 2)}
        times = best_times(jobs, patience=3)
    return 2 * times[1] / times[2]
