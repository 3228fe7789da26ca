"""Seeking skips whole frames, and gives what reading would."""

import io
import random

import pytest

import bitrill
from bitrill._frames.reader import FrameReader
from tests import samples
from tests.codec.streams.crashes import INNER, LINES, Log

DATA = b"".join(samples.log_lines(8000))


@pytest.fixture
def decoded(monkeypatch):
    """The size of each block that has been decoded."""
    sizes, decode = [], FrameReader.decode

    def counting(reader, block):
        sizes.append(len(data := decode(reader, block)))
        return data

    monkeypatch.setattr(FrameReader, "decode", counting)
    return sizes


@pytest.mark.parametrize("check", ["block", "checkpoint"])
def test_a_seek_decodes_only_its_own_frame(decoded, check):
    packed = bitrill.compress(DATA, "huffman", check=check, block_size=1000, frame_size=5000)
    with bitrill.open(io.BytesIO(packed)) as file:
        assert (file.seek(0, io.SEEK_END), file.read(), decoded) == (len(DATA), b"", [])
        file.seek(-6000, io.SEEK_END)
        assert file.read() == DATA[-6000:]
    assert sum(decoded) <= 11_000


def test_seeks_in_any_order_agree_with_the_data():
    parts = [DATA[:300_000], b"", DATA[300_000:], INNER + samples.noise(99), DATA[:200_000]]
    packed = b"".join(bitrill.compress(part, "rle", frame_size=70_000) for part in parts)
    data, rng = b"".join(parts), random.Random(1)
    disk = io.BytesIO(b"other" + packed)
    disk.seek(5)
    with bitrill.open(disk) as file:
        for target in [131_072, 300_000, 0, *(rng.randrange(len(data)) for _ in range(60))]:
            assert (file.seek(target), file.tell()) == (target, target)
            line = file.readline(200)
            assert line + file.read(1000) == data[target : target + len(line) + 1000]
        assert file.seek(len(data) + 9) == len(data)


def test_a_seek_does_not_take_a_torn_frame_and_the_next_for_one():
    for count in range(1, 30):
        joined = Log(LINES[:count], "lzw").torn + Log([b"ok\n"] * 99, "lzw").packed
        with bitrill.open(io.BytesIO(joined)) as file, pytest.raises(bitrill.BitrillError):
            file.seek(0, io.SEEK_END)


def test_a_seek_meets_the_errors_of_the_end_and_of_the_limit():
    packed = bitrill.compress(DATA, "huffman", frame_size=1)
    for damaged, settings, error in [
        (packed[:-1], {}, bitrill.TruncatedError),
        (packed[: packed.rindex(packed[:7])], {}, bitrill.TruncatedError),
        (packed + b"junk", {}, bitrill.TrailingDataError),
        (packed, {"max_output": len(DATA) - 1}, bitrill.LimitError),
    ]:
        with bitrill.open(io.BytesIO(damaged), **settings) as file, pytest.raises(error):
            file.seek(0, io.SEEK_END)
