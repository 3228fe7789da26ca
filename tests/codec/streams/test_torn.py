"""What readers give where a new stream follows a torn one, and before any other error."""

import io
import itertools
import os
import zlib

import pytest

import bitrill
from bitrill._streams.expander import Expander, expand_chunks
from bitrill._streams.parallel import expand_in_parallel
from tests import samples
from tests.codec.streams.crashes import INNER, LINES, Log, chunks, until_error

NESTED = [LINES[0], INNER, LINES[1], b"x" + INNER[:12], INNER[12:], b"\xb1", b"RIL", LINES[2]]


def drained(decompressor, pieces):
    for piece in pieces:
        yield decompressor.decompress(piece)
        while not decompressor.needs_input and not decompressor.eof:
            yield decompressor.decompress(b"")


def read_in_steps(file, size=1 << 20):
    return iter(lambda: file.read(size), b"")


READERS = {
    "lines": lambda packed: bitrill.open(io.BytesIO(packed)),
    "read": lambda packed: read_in_steps(bitrill.open(io.BytesIO(packed))),
    "chunks": lambda packed: expand_chunks(Expander(live=False), chunks(packed, 7), 100),
    "live": lambda packed: expand_chunks(Expander(), [packed], -1),
    "parallel": lambda packed: expand_in_parallel(chunks(packed, 5000), 2),
}


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("coder", ["mix", "rle", "arith"])
def test_no_bytes_are_made_up_wherever_the_tear_falls(coder, reader):
    old, new = Log([b"hi\n", *LINES[:2]], coder), Log(LINES[9:14], coder)
    for cut in range(1, len(old.packed)):
        got, error = until_error(READERS[reader](old.packed[:cut] + new.packed))
        assert error is not None
        assert old.whole_before(cut).startswith(got)
        if cut in old.ends:
            assert got == old.whole_before(cut)


@pytest.mark.parametrize("step", [1, 2, 3, 5])
def test_a_magic_is_seen_across_the_end_of_a_block_and_of_a_chunk(step):
    old, new = Log(LINES[:3]), Log(LINES[9:14])
    for cut in range(old.ends[-1] - 6, old.ends[-1] + 1):
        pieces = chunks(old.packed[:cut] + new.torn, step)
        got, _ = until_error(expand_chunks(Expander(live=False), pieces, -1))
        assert got == old.whole_before(cut)


def test_a_magic_is_seen_in_a_checksum_that_it_completes():
    texts = (b"%d" % number for number in itertools.count())
    text = next(text for text in texts if zlib.crc32(text) >> 24 == 0xB1)
    torn = Log([text]).torn + b"\3" + zlib.crc32(text).to_bytes(4, "little")[:3]
    assert until_error(READERS["chunks"](torn + Log(LINES[:5]).torn))[0] == text


def test_a_restarted_sender_is_not_taken_for_the_old_one():
    old, new = Log(LINES[:3]), Log(LINES[9:30])
    for pieces in new.packets, chunks(new.torn, 1):
        got, _ = until_error(drained(bitrill.Decompressor(), [*old.packets, *pieces]))
        assert got == old.data


@pytest.mark.parametrize("coder", ["mix", "rle", "huffman"])
@pytest.mark.parametrize("step", [1, 1000])
def test_a_message_that_holds_a_frame_arrives_at_once(coder, step):
    log, decompressor = Log([*NESTED, bytes(99) + INNER], coder), bitrill.Decompressor()
    assert INNER in log.torn
    for message, packet in zip(log.messages, log.packets, strict=True):
        assert b"".join(map(decompressor.decompress, chunks(packet, step))) == message
    assert bitrill.Decompressor().decompress(log.torn) == log.data


@pytest.mark.parametrize("reader", READERS)
def test_a_sound_file_that_holds_frames_reads_whole(reader):
    log = Log(NESTED)
    assert until_error(READERS[reader](log.packed * 2)) == (log.data * 2, None)


def test_a_torn_file_keeps_a_last_block_that_ends_as_a_magic_starts():
    log = Log([samples.noise(9) + b"\xb1R"])
    assert until_error(READERS["read"](log.torn))[0] == log.data


LONG = b"".join(samples.log_lines(1500))
SOUND = bitrill.compress(LONG, "huffman")
FOREIGN = bitrill.Codebook.train("elsewhere", LINES)


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(
    ("after", "error"),
    [
        (bytes(512), bitrill.TrailingDataError),
        (INNER[:5], bitrill.TruncatedError),
        (INNER[:-1] + b"?", bitrill.ChecksumError),
        (bitrill.compress(b"a", "fgk", codebook=FOREIGN), bitrill.UnknownCodebookError),
        (b"\xb1RIL\x01\x02\x00\x0a\0", bitrill.BitrillError),
    ],
    ids=["zeros", "cut", "damaged", "codebook", "large"],
)
def test_verified_bytes_come_before_a_later_error(after, error, reader):
    got, raised = until_error(READERS[reader](SOUND + after))
    assert got.startswith(LONG)
    assert isinstance(raised, error)


@pytest.mark.parametrize("reader", ["read", "live", "parallel"])
def test_so_do_those_before_a_checkpoint_of_the_damaged_frame(reader):
    got, raised = until_error(READERS[reader](SOUND[:-1] + b"?"))
    assert got == LONG[:65536]
    assert isinstance(raised, bitrill.ChecksumError)


def test_reading_all_at_once_raises():
    with pytest.raises(bitrill.TrailingDataError):
        bitrill.decompress(SOUND + bytes(9))
    with pytest.raises(bitrill.TrailingDataError):
        bitrill.open(io.BytesIO(SOUND + bytes(9))).read()


def test_a_part_of_a_line_does_not_pass_for_a_whole_one():
    assert until_error(READERS["lines"](Log([b"one\ntw"]).torn))[0] == b"one\n"


def test_text_that_is_read_by_size_comes_before_a_later_error():
    file = bitrill.open(io.BytesIO(SOUND + bytes(9)), "rt", encoding="utf-8")
    assert file.read(1 << 20) == LONG.decode()
    with pytest.raises(bitrill.TrailingDataError):
        file.read(1)


def test_text_loses_no_part_of_a_line_while_a_pipe_is_not_ready():
    log, (reader, writer) = Log([b"one\ntw", b"o\n"]), os.pipe()
    os.set_blocking(reader, False)
    with open(reader, "rb") as source, open(writer, "wb", buffering=0) as sink:
        file = bitrill.open(source, "rt", encoding="utf-8")
        sink.write(log.packets[0])
        assert [file.readline(), file.readline()] == ["one\n", "tw"]
        with pytest.raises(BlockingIOError):
            file.readline()
        sink.write(log.packets[1])
        assert file.readline() == "o\n"


def test_the_end_of_a_pipe_is_not_a_pause():
    old, new = Log([LINES[0], samples.noise(40)]), Log(LINES[9:14])
    reader, writer = os.pipe()
    with open(writer, "wb") as sink:
        sink.write(old.torn[:-20] + new.torn[:20])
    with open(reader, "rb") as source:
        got, error = until_error(read_in_steps(bitrill.open(source)))
    assert got == LINES[0]
    assert isinstance(error, bitrill.TruncatedError)


def test_a_message_that_holds_a_frame_comes_out_of_an_open_pipe():
    log, (reader, writer) = Log(NESTED), os.pipe()
    os.set_blocking(reader, False)
    with open(reader, "rb") as source, open(writer, "wb", buffering=0) as sink:
        file = bitrill.open(source)
        for message, packet in zip(log.messages, log.packets, strict=True):
            sink.write(packet)
            assert file.read(len(message)) == message
