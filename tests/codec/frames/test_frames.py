"""The frame format, and what a decoder says about each way to break it."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib

import pytest

import bitrill
from bitrill._frames.pieces import end_marker
from bitrill._frames.scanner import Block, Checkpoint, End, FrameScanner
from bitrill._streams.compressor import resume_point
from bitrill._streams.expander import Expander
from tests import samples
from tests.blocks import coded_block, stored_block

LINES = samples.log_lines(3000)
LOG = b"".join(LINES)
FRAME = bitrill.compress(b"hello", "vitter")
HEADER = FRAME[:7]


def patched(data, at, byte):
    return data[:at] + bytes([byte]) + data[at + 1 :]


def test_a_small_frame_byte_by_byte():
    assert FRAME.hex(" ") == "b1 52 49 4c 01 04 00 13 00 68 65 6c 6c 6f 01 05 86 a6 10 36"


@pytest.mark.parametrize(
    ("payload", "start", "size"),
    [
        (b"", "40", 1),
        (b"\xa0", "45", 1),
        (b"\xb0", "48 b0", 2),
        (b"\7\0", "50 07 00", 3),
        (b"\7" * 23 + b"\xe0", "ff 07", 24),
        (b"\7" * 24, "18 07", 25),
        (b"\7" * 62 + b"\xe0", "3f 07", 64),
        (b"\7" * 64, "08 08 07", 66),
        (b"\7" * 1023, "16 7f 07", 1025),
        (b"\7" * 65536, "08 80 40 07", 65539),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_form_of_block(payload, start, size):
    block = coded_block(payload)
    assert block.startswith(bytes.fromhex(start))
    assert len(block) == size


def test_blocks_of_every_size_and_ending_are_scanned_back():
    scanner = FrameScanner()
    list(scanner.feed(HEADER))
    for size in [*range(70), 1022, 1023]:
        for payload in (bytes(size) + bytes([last]) for last in range(0, 256, 16)):
            block, stored = coded_block(payload), stored_block(payload)
            items = list(scanner.feed(block + stored))
            assert items == [Block(payload, False, None), Block(payload, True, None)]


@pytest.mark.parametrize(
    ("data", "error", "words"),
    [
        (b"", bitrill.TruncatedError, "empty"),
        (FRAME[:2], bitrill.TruncatedError, "at byte 2"),
        (FRAME[:-1], bitrill.TruncatedError, "inside a frame"),
        (FRAME + FRAME[:3], bitrill.TruncatedError, "inside a frame"),
        (FRAME + b"\n", bitrill.TrailingDataError, f"from byte {len(FRAME)}"),
        (FRAME + b"more junk", bitrill.TrailingDataError, "trailing junk"),
        (FRAME + b"\x1f\x9d\x90", bitrill.TrailingDataError, "trailing junk"),
        (b"plain text", bitrill.UnknownFormatError, "not a Bitrill stream"),
        (b"x", bitrill.UnknownFormatError, "not a Bitrill stream"),
        (patched(FRAME, 4, 2), bitrill.UnknownVersionError, "version 2"),
        (patched(FRAME, 5, 200), bitrill.UnknownCoderError, "id 200"),
        (patched(FRAME, 6, 0x80), bitrill.ReservedValueError, "0x80"),
        (patched(FRAME, 6, 0x06), bitrill.ReservedValueError, "0x06"),
        (patched(FRAME, 5, 7), bitrill.ReservedValueError, "codebook frame"),
        (patched(bitrill.compress(b""), 7, 99), bitrill.ReservedValueError, "memory"),
        (HEADER[:6] + b"\x02\x63", bitrill.UnknownCodebookError, "built-in codebook 99"),
        (HEADER + b"\x00", bitrill.ReservedValueError, "marker 0"),
        (HEADER + b"\x04", bitrill.ReservedValueError, "marker 4"),
        (HEADER + b"\x09\0", bitrill.CorruptDataError, "claims 0 bytes"),
        (HEADER + b"\x08\xff\x7f", bitrill.CorruptDataError, "claims"),
        (HEADER + b"\x08\x85\x00", bitrill.CorruptDataError, "padded"),
        (HEADER + b"\x08" + b"\xff" * 12, bitrill.CorruptDataError, "63 bits"),
        (patched(FRAME, 9, 0), bitrill.ChecksumError, "checksum mismatch"),
        (patched(FRAME, 15, 6), bitrill.ChecksumError, "claims 6"),
        (patched(FRAME, 14, 2), bitrill.TruncatedError, "another follows"),
        (patched(FRAME, 14, 2) + b"junk", bitrill.CorruptDataError, "another frame must"),
    ],
)
def test_each_fault_has_its_own_error(data, error, words):
    with pytest.raises(error, match=words):
        bitrill.decompress(data)


def zipped():
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("a", "b")
    return archive.getvalue()


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (gzip.compress(b"a"), "gzip"),
        (bz2.compress(b"a"), "bzip2"),
        (lzma.compress(b"a"), "xz"),
        (bytes.fromhex("28b52ffd200109000061"), "zstd"),
        (zipped(), "zip"),
        (bitrill.Codebook.builtin("c").to_bytes(), "Bitrill codebook"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named(data, name):
    with pytest.raises(bitrill.UnknownFormatError, match=f"this is an? {name}"):
        bitrill.decompress(data)


def test_finished_streams_may_be_concatenated():
    assert bitrill.decompress(FRAME + bitrill.compress(b" world", "lzw")) == b"hello world"


def test_damage_to_an_endless_stream_is_found_within_64_kib():
    compressor, decompressor = bitrill.Compressor("rle"), bitrill.Decompressor()
    first = compressor.compress(LINES[0], compressor.FLUSH_BLOCK)
    released = [decompressor.decompress(first[:-1] + b"?")]
    packed = (compressor.compress(line, compressor.FLUSH_BLOCK) for line in LINES[1:])
    with pytest.raises(bitrill.ChecksumError):
        released.extend(map(decompressor.decompress, packed))
    assert sum(map(len, released)) <= 1 << 16


def test_a_stream_without_its_checkpoints_is_refused():
    packed = bitrill.compress(LOG, "rle")
    scanner = FrameScanner()
    end = next(scanner.offset for item in scanner.feed(packed) if isinstance(item, Checkpoint))
    with pytest.raises(bitrill.CorruptDataError, match="checkpoint is missing"):
        bitrill.decompress(packed[: end - 5] + packed[end:])


def test_check_block_releases_nothing_unverified():
    compressor, decompressor = bitrill.Compressor("rle", check="block"), bitrill.Decompressor()
    first, second = (compressor.compress(line, compressor.FLUSH_BLOCK) for line in LINES[:2])
    assert decompressor.decompress(first[:-1]) == b""
    assert decompressor.decompress(first[-1:]) == LINES[0]
    with pytest.raises(bitrill.ChecksumError):
        decompressor.decompress(patched(second, 9, 0))
    assert bitrill.decompress(bitrill.compress(LOG, "lzw", check="block")) == LOG


def test_anyone_who_knows_the_bytes_can_close_a_frame():
    compressor = bitrill.Compressor()
    start = compressor.compress(LINES[0], compressor.FLUSH_BLOCK)
    marker = end_marker(len(LINES[0]), zlib.crc32(LINES[0]), more=True)
    compressor.compress(LINES[1])
    assert resume_point(compressor) == (len(LINES[1]), marker)

    decompressor = bitrill.Decompressor()
    assert decompressor.decompress(start + marker) == LINES[0]
    assert not decompressor.eof
    assert decompressor.decompress(bitrill.compress(LINES[1], "fgk")) == LINES[1]
    assert decompressor.eof


def test_frame_size_starts_fresh_frames_in_one_stream():
    packed = bitrill.compress(LOG, "lzw", frame_size=100_000)
    ends = [item for item in FrameScanner().feed(packed) if isinstance(item, End)]
    assert [(end.length, end.more) for end in ends] == [(131072, True), (len(LOG) - 131072, False)]
    expander = Expander()
    assert expander.expand(packed) == LOG
    read, written = expander.frame_start
    assert bitrill.decompress(packed[read:]) == LOG[written:] == LOG[131072:]


def test_a_header_cannot_ask_for_more_memory_than_allowed():
    packed = bitrill.compress(b"hello", memory="64MiB")
    with pytest.raises(bitrill.LimitError, match="max_memory is 8 MiB"):
        bitrill.decompress(packed, max_memory=8 << 20)


def test_a_refused_frame_can_be_tried_again_and_loses_nothing():
    refusals = [None, MemoryError(), MemoryError(), None]

    def admit(header, codebook):
        if error := refusals.pop(0):
            raise error

    expander = Expander(on_frame=admit)
    assert expander.expand(FRAME + FRAME) == b"hello"
    assert not expander.needs_input
    with pytest.raises(MemoryError):
        expander.expand(b"")
    assert expander.expand(b"") == b"hello"
