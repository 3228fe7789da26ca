"""With the budget full of each kind of call, the process has grown by no more than the budget."""

import functools
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import pytest

import bitrill
from bitrill_proto.v1 import codebooks_pb2
from tests import samples
from tests.server.bombs import zeros_frame
from tests.server.wire import Wire, selector
from tests.servers import Server, wait_for

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc"),
]

MIB = 1 << 20
BUDGET = 128 * MIB
LINES = samples.log_lines(300)
CLASSES = 40
SMALL_WINDOW = [("grpc.http2.bdp_probe", 0)]  # so what the client does not read stays in the server


@functools.cache
def codebook(number):
    """Its sample reaches every page of a model."""
    return bitrill.Codebook.train(f"class-{number}", [samples.noise(20_000, seed=number)])


def primed_streams(wire, number):
    wire.start_compress("mix", f"class-{number % CLASSES}").exchange(LINES[0])


def primed_frames_without_a_block(wire, number):
    header = bytearray(bitrill.compress(b"", codebook=codebook(number % CLASSES))[:12])
    wire.start_expand().exchange(bytes(header))


def streams_idle_after_a_large_request(wire, _number):
    wire.start_compress("rle").exchange(bytes(3 * MIB))


def streams_that_are_not_read(wire, _number):
    wire.start_expand().exchange(bomb())


def large_requests(wire, _number):
    wire.start_compress("huffman").exchange(noise(4 * MIB - 70_000))


def batches_of_tiny_chunks(wire, _number):
    wire.start_compress("rle").exchange(*[b"ab"] * 32768)


def records_of_many_codebooks(wire, number):
    wire.compress_records([*LINES, bytes(70_000)], f"class-{number % CLASSES}")


def batches_of_tiny_records(wire, _number):
    wire.compress_records([b"ab"] * 32768, "all", coder="lzw")


def records_that_expand_greatly(wire, _number):
    wire.expand_records([long_record()] * 3)


def codebooks_put(wire, _number):
    wire.put(large_codebook())


def codebooks_not_read(wire, _number):
    request = codebooks_pb2.GetCodebookRequest(codebook=selector("large"))
    wire.kept.append(wire.registry.GetCodebook(request))
    next(wire.kept[-1])


def trainings(wire, number):
    wire.train(f"trained-{number}", [noise(MIB)] * 3, sample_size=2 * MIB)


noise = functools.cache(samples.noise)
bomb = functools.cache(lambda: zeros_frame(64 * MIB))
long_record = functools.cache(lambda: bitrill.RecordCodec("all", "lzw").compress(bytes(2 * MIB)))
large_codebook = functools.cache(
    lambda: bitrill.Codebook.train("large", [noise(6 * MIB)], sample_size=6 * MIB)
)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("full"), max_memory=BUDGET) as full, Wire(full) as wire:
        full.level = full.resident("VmRSS")
        for book in (*map(codebook, range(CLASSES)), large_codebook()):
            wire.put(book)
        yield full


@pytest.mark.parametrize(
    ("kind", "at_once"),
    [
        (primed_streams, 1),
        (primed_frames_without_a_block, 1),
        (streams_idle_after_a_large_request, 1),
        (streams_that_are_not_read, 1),
        (codebooks_not_read, 1),
        (batches_of_tiny_chunks, 24),
        (records_of_many_codebooks, 24),
        (batches_of_tiny_records, 16),
        (records_that_expand_greatly, 24),
        (codebooks_put, 8),
        (trainings, 12),
        (large_requests, 8),
    ],
)
def test_the_peak_is_within_the_budget(server, kind, at_once):
    """The kinds share one server, so each also meets the caches that the others have filled."""

    def is_refused(number):
        try:
            kind(wire, number)
        except grpc.RpcError as error:
            return "--max-memory" in error.details()
        return False

    Path(f"/proc/{server.process.pid}/clear_refs").write_text("5")
    with Wire(server, options=SMALL_WINDOW) as wire, ThreadPoolExecutor(at_once) as pool:
        wire.kept = []
        rounds = (range(start, start + at_once) for start in range(0, 400, at_once))
        assert any(sum(pool.map(is_refused, numbers)) for numbers in rounds)
    wait_for(lambda: server.metric("bitrill_open_calls") == 0)
    assert server.resident("VmHWM") - server.level <= BUDGET
