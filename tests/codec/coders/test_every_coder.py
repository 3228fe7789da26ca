"""What holds for every row of the coder table."""

import contextlib
import threading

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bitrill
from bitrill._coders.table import CODERS, coder_named
from bitrill._frames.scanner import Block, FrameScanner
from tests import samples
from tests.codec.configurations import (
    every_codebook_coder,
    every_coder,
    every_configuration,
    small,
)

LINES = samples.log_lines(1200)
LOG = b"".join(LINES)

message = st.one_of(
    st.binary(max_size=40),
    st.sampled_from(LINES),
    st.builds(bytes.__mul__, st.binary(min_size=1, max_size=3), st.integers(1, 700)),
    st.builds(samples.noise, st.integers(1, 900), st.integers(0, 9)),
)
messages = st.lists(message, max_size=12)
cuts = st.lists(st.integers(0, 1 << 20), max_size=8)


def flushed(pieces, coder, **options):
    compressor = bitrill.Compressor(coder, **options)
    output = [compressor.compress(piece, compressor.FLUSH_BLOCK) for piece in pieces]
    return [*output, compressor.flush()]


@every_configuration
@settings(max_examples=20)
@given(pieces=messages)
def test_after_a_flush_everything_so_far_decodes(coder, options, pieces):
    *packed, end = flushed(pieces, coder, **options)
    decompressor = bitrill.Decompressor()
    assert [decompressor.decompress(part) for part in packed] == pieces
    assert decompressor.decompress(end) == b""
    assert decompressor.eof


@every_codebook_coder
@settings(max_examples=20)
@given(pieces=messages)
def test_primed_streams_round_trip(coder, log_codebook, pieces):
    packed = b"".join(flushed(pieces, coder, codebook=log_codebook, **small(coder)))
    assert bitrill.decompress(packed, codebooks=[log_codebook]) == b"".join(pieces)


@pytest.mark.parametrize("coder", [c.name for c in CODERS if c.primed_by not in (None, "table")])
def test_priming_pays_on_a_short_stream(coder, log_codebook):
    data = b"".join(LINES[:2])
    assert len(bitrill.compress(data, coder, codebook=log_codebook)) < len(
        bitrill.compress(data, coder)
    )


@every_coder
@settings(max_examples=5)
@given(cuts=cuts)
def test_any_split_of_the_input_gives_the_same_bytes(coder, cuts):
    assert len(LOG) > 1 << 16
    compressor = bitrill.Compressor(coder)
    packed = b"".join(map(compressor.compress, samples.split(LOG, cuts))) + compressor.flush()
    assert packed == bitrill.compress(LOG, coder)


@every_coder
@settings(max_examples=20)
@given(pieces=messages, cuts=cuts, step=st.integers(1, 300))
def test_any_split_of_the_compressed_bytes_gives_the_same_data(coder, pieces, cuts, step):
    decompressor = bitrill.Decompressor()
    output = []
    for part in filter(None, samples.split(b"".join(flushed(pieces, coder)), cuts)):
        output.append(decompressor.decompress(part, step))
        while not (decompressor.needs_input or decompressor.eof):
            output.append(decompressor.decompress(b"", step))
    assert decompressor.eof
    assert max(map(len, output)) <= step
    assert b"".join(output) == b"".join(pieces)


@every_coder
def test_every_truncation_and_flipped_bit_is_noticed_or_harmless(coder):
    pieces = [LINES[0], b"ab" * 20 + bytes(40), samples.noise(5), LINES[0][:30]]
    packed = b"".join(flushed(pieces, coder, **small(coder)))
    for size in range(len(packed)):
        with pytest.raises(bitrill.BitrillError):
            bitrill.decompress(packed[:size])
    for bit in range(8 * len(packed)):
        damaged = bytearray(packed)
        damaged[bit // 8] ^= 1 << bit % 8
        with contextlib.suppress(bitrill.BitrillError):
            assert bitrill.decompress(damaged) == b"".join(pieces)


@every_configuration
@pytest.mark.parametrize(
    "data",
    [b"", b"x", bytes(range(256)), b"\xff" * 70_001, samples.fibonacci_shaped(23), LOG],
    ids=["empty", "one-byte", "every-byte", "one-run", "fibonacci", "log"],
)
def test_edge_inputs_round_trip(coder, options, data):
    assert bitrill.decompress(bitrill.compress(data, coder, **options)) == data


@pytest.mark.slow
@every_coder
def test_many_zeros_round_trip(coder):
    megabytes = 1 if coder == "mix-max" else 100
    zeros = bytes(1_000_000)
    compressor, decompressor = bitrill.Compressor(coder), bitrill.Decompressor()
    total = 0
    for mode in [compressor.CONTINUE] * (megabytes - 1) + [compressor.FLUSH_FRAME]:
        output = decompressor.decompress(compressor.compress(zeros, mode))
        assert output == bytes(len(output))
        total += len(output)
    assert total == megabytes * len(zeros)


@every_coder
@pytest.mark.parametrize("size", [1, 1000, 200_000])
def test_random_data_barely_grows(coder, size):
    data = samples.noise(size)
    packed = bitrill.compress(data, coder)
    assert len(packed) <= size * 1.001 + 32
    assert bitrill.decompress(packed) == data


@every_coder
def test_one_byte_flushes_round_trip(coder):
    data = LOG[:3000]
    packed = b"".join(flushed([bytes([byte]) for byte in data], coder))
    assert len(packed) <= 3 * len(data) + 32
    assert bitrill.decompress(packed) == data


@every_coder
def test_a_flush_costs_at_most_three_bytes_beyond_its_payload(coder):
    packed = b"".join(flushed(LINES, coder))
    blocks = [item for item in FrameScanner().feed(packed) if isinstance(item, Block)]
    assert len(packed) - sum(len(block.payload) for block in blocks) <= 3 * len(LINES)


@pytest.mark.parametrize("coder", ["fgk", "vitter", "arith", "lzw", "codebook", "mix", "mix-max"])
def test_flushing_costs_at_most_three_bytes_a_message_in_all(coder):
    extra = len(b"".join(flushed(LINES, coder))) - len(bitrill.compress(LOG, coder))
    assert extra <= 3 * len(LINES)


@every_coder
def test_two_threads_on_one_kernel_get_an_error_at_worst(coder, log_codebook):
    row = coder_named(coder)
    kernel = row.kernel_class()(**row.settle({}))
    if row.primed_by == "table":
        kernel.prime(log_codebook)
    outcomes = []

    def work():
        for _ in range(5):
            try:
                outcomes.append(type(kernel.encode(LOG[:20_000])))
            except RuntimeError as error:
                outcomes.append(str(error))

    threads = [threading.Thread(target=work) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(outcomes) == 15
    assert set(outcomes) <= {bytes, type(None), "two threads are using one coder"}


def test_the_table_is_consistent():
    assert bitrill.coders() == [coder.name for coder in CODERS]
    assert len({coder.wire_id for coder in CODERS}) == len(CODERS)
    assert all((coder.wire_id <= 30) == bool(coder.primed_by) for coder in CODERS)
    for coder in CODERS:
        options = coder.settle({})
        assert coder.memory(options) <= options.get("memory", 4 << 20)
