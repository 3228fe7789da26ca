import contextlib
import io
import shutil
import subprocess

import ncompress
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bitrill
from bitrill._coders.lzw.unix_z import MAGIC, ZReader, ZWriter
from bitrill._errors import (
    CorruptDataError,
    ReservedValueError,
    TruncatedError,
    UnknownFormatError,
)
from tests import samples
from tests.codec.coders.lzw.lzw_model import pack, textbook_codes
from tests.reference import unix_z as reference

LOGS = b"".join(samples.log_lines(1500))
# Each change of kind fills the dictionary or spoils its ratio, at every width.
CHANGING = LOGS + samples.noise(130_000) + b"".join(samples.json_events(1500)) + bytes(70_000)
SHORT = LOGS[:9000] + samples.noise(9000)
CLEAR = 256

needs_gzip = pytest.mark.skipif(not shutil.which("gzip"), reason="gzip is not installed")
cuts = st.lists(st.integers(0, 400) | st.integers(0, 20_000), max_size=12)


def write(pieces, *options):
    writer = ZWriter(*options)
    return b"".join(map(writer.write, pieces)) + writer.finish()


def read(*pieces):
    reader = ZReader()
    data = b"".join(map(reader.read, pieces))
    reader.end_input()
    data += reader.read(b"")
    reader.finish()
    return data


def gunzip(packed):
    return subprocess.run(["gzip", "-d"], input=packed, capture_output=True, check=True).stdout


def foreign_file(parts, max_bits, *, block_mode=True, widest=None):
    """A .Z file from the textbook's codes, with CLEAR between the parts."""
    first_entry, packed = 256 + block_mode, []

    def pad():
        packed.extend([(0, packed[-1][1])] * (-len(packed) % 8))

    for number, part in enumerate(parts, start=1):
        codes = textbook_codes(part, first_entry, 1 << max_bits) + [CLEAR] * (number < len(parts))
        for index, code in enumerate(codes):
            width = min(max(9, (first_entry + index - 1).bit_length()), widest or max_bits)
            if packed and (index == 0 or width != packed[-1][1]):
                pad()
            packed.append((code, width))
    return MAGIC + bytes([block_mode << 7 | max_bits]) + pack(packed)


@pytest.mark.parametrize("when_full", ["freeze", "reset", "monitor"])
@pytest.mark.parametrize("max_bits", range(9, 17))
def test_ncompress_reads_what_we_write(max_bits, when_full):
    packed = write([CHANGING], max_bits, when_full)
    assert ncompress.decompress(packed) == CHANGING
    assert read(packed) == CHANGING


@needs_gzip
@pytest.mark.parametrize("when_full", ["freeze", "reset", "monitor"])
@pytest.mark.parametrize("max_bits", range(9, 17))
def test_gzip_reads_what_we_write(max_bits, when_full):
    assert gunzip(write([CHANGING], max_bits, when_full)) == CHANGING


@pytest.mark.parametrize("data", [b"", b"a", b"aaa", LOGS, bytes(10**6)], ids=len)
def test_our_bytes_equal_those_of_ncompress_until_the_dictionary_fills(data):
    assert write([data]) == ncompress.compress(data)
    assert read(ncompress.compress(data)) == data


def test_we_read_the_resets_of_ncompress():
    packed = ncompress.compress(CHANGING * 3)
    assert packed != write([CHANGING * 3], 16, "freeze")
    assert read(packed) == CHANGING * 3


@pytest.mark.parametrize("max_bits", range(9, 17))
def test_we_read_a_clear_at_any_place_in_a_group(max_bits):
    noise = samples.noise(1 << max_bits - 1)
    parts = [*(bytes(range(size)) for size in range(1, 10)), LOGS[:900], noise + SHORT, b"end"]
    packed = foreign_file(parts, max_bits)
    assert read(packed) == ncompress.decompress(packed) == b"".join(parts)


@pytest.mark.parametrize("max_bits", [9, 10, 12, 16])
def test_we_read_files_without_block_mode(max_bits):
    packed = foreign_file([SHORT], max_bits, block_mode=False)
    assert read(packed) == ncompress.decompress(packed) == SHORT


@needs_gzip
@pytest.mark.parametrize("parts", [[SHORT], [SHORT, b"few", LOGS[:2000]]], ids=len)
def test_we_read_9_bit_files_that_widen_as_gzip_does(parts):
    packed = foreign_file(parts, 9, block_mode=len(parts) > 1, widest=10)
    assert read(packed) == gunzip(packed) == b"".join(parts)


@pytest.mark.parametrize("block_mode", [True, False])
def test_a_9_bit_file_may_end_soon_after_it_widens(block_mode):
    for size in range(380, 620):
        packed = foreign_file([LOGS[:size]], 9, block_mode=block_mode, widest=10)
        assert bitrill.decompress(packed) == LOGS[:size]
        assert bitrill.Decompressor().decompress(packed) == LOGS[:size]
        assert bitrill.open(io.BytesIO(packed)).read() == LOGS[:size]
        assert reference.expand(packed) == LOGS[:size]


@pytest.mark.parametrize("widest", [9, 10])
@pytest.mark.parametrize(
    "data", [LOGS[:2000], samples.noise(256) + bytes(99) + LOGS[:300]], ids=len
)
def test_the_width_does_not_depend_on_the_chunks(data, widest):
    packed = foreign_file([data], 9, widest=widest)
    for step in 1, 64, 100, 300, 320:
        decompressor = bitrill.Decompressor()
        pieces = samples.split(packed, range(0, len(packed), step))
        assert b"".join(map(decompressor.decompress, pieces)) == data


@needs_gzip
@pytest.mark.parametrize("max_bits", [9, 12, 16])
def test_zeros_after_the_last_code_are_read_as_gzip_reads_them(max_bits):
    for size in range(480, 9000, 499):
        packed = foreign_file([LOGS[:size]], max_bits, widest=max(max_bits, 10))
        packed += bytes(-len(packed) % 10240)
        assert bitrill.decompress(packed) == reference.expand(packed) == gunzip(packed)


def test_zero_codes_are_not_mistaken_for_wider_ones():
    data = bytes(range(256)) + b"\x07" + bytes(500)
    assert read(foreign_file([data], 9)) == data


@given(cuts, st.sampled_from([9, 10, 12]), st.sampled_from(["reset", "monitor"]))
def test_any_split_gives_the_same_bytes_both_ways(cuts, max_bits, when_full):
    packed = write([SHORT], max_bits, when_full)
    assert write(samples.split(SHORT, cuts), max_bits, when_full) == packed
    assert read(*samples.split(packed, cuts)) == SHORT


@pytest.mark.parametrize("block_mode", [True, False])
def test_one_byte_at_a_time(block_mode):
    parts = [SHORT[:5000], SHORT[5000:]] if block_mode else [SHORT]
    packed = foreign_file(parts, 11, block_mode=block_mode)
    assert read(*(bytes([byte]) for byte in packed)) == SHORT
    assert write((bytes([byte]) for byte in SHORT), 10) == write([SHORT], 10)


@pytest.mark.parametrize("step", [1, 1000, 200_000])
def test_max_length_bounds_each_read(step):
    data = SHORT if step == 1 else CHANGING
    reader = ZReader()
    pieces = [reader.read(write([data]), 0)]
    while not reader.needs_input:
        pieces.append(reader.read(b"", step))
    reader.finish()
    assert pieces[0] == b""
    assert max(map(len, pieces)) == step
    assert b"".join(pieces) == data


@pytest.mark.parametrize(
    ("packed", "error", "words"),
    [
        (b"\x1f\x8b\x08", UnknownFormatError, "not a Unix .Z file"),
        (MAGIC + b"\xb0", ReservedValueError, "reserved flag"),
        (MAGIC + b"\x88", ReservedValueError, "8-bit"),
        (MAGIC + b"\x91", ReservedValueError, "17-bit"),
        (MAGIC + b"\x90" + pack([(257, 9)]), CorruptDataError, "not in the dictionary"),
        (MAGIC + b"\x10" + pack([(256, 9)]), CorruptDataError, "not in the dictionary"),
        (MAGIC + b"\x90" + pack([(97, 9), (258, 9)]), CorruptDataError, "not in the dictionary"),
    ],
)
def test_damage_is_named_and_the_reader_stays_failed(packed, error, words):
    reader = ZReader()
    for call in lambda: reader.read(packed), lambda: reader.read(b""), reader.finish:
        with pytest.raises(error, match=words):
            call()


@pytest.mark.parametrize(
    "packed",
    [b"", MAGIC[:1], MAGIC, MAGIC + b"\x90a", MAGIC + b"\x90" + pack([(97, 9), (CLEAR, 9)])],
)
def test_a_cut_that_shows_is_reported(packed):
    with pytest.raises(TruncatedError):
        read(packed)


@given(st.integers(3, 3000), st.integers(0, 7))
def test_a_flipped_bit_harms_nothing_before_it(offset, bit):
    packed = bytearray(write([SHORT], 10))
    before = ZReader().read(packed[:offset])
    packed[offset] ^= 1 << bit
    assert SHORT.startswith(before)
    with contextlib.suppress(CorruptDataError, TruncatedError):
        assert read(packed).startswith(before)


def test_a_finished_writer_takes_no_more():
    writer = ZWriter()
    writer.finish()
    with pytest.raises(ValueError, match="already finished"):
        writer.write(b"more")
