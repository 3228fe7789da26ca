import pytest

import bitrill
from bitrill._streams.expander import Expander, expand_chunks
from bitrill._streams.parallel import compress_in_parallel, expand_in_parallel
from tests import samples
from tests.codec.streams.crashes import Log, until_error

DATA = b"".join(samples.log_lines(3000)) * 42


def chunks(data, size=300_007):
    return (data[start : start + size] for start in range(0, len(data), size))


@pytest.fixture(scope="module")
def packed():
    return b"".join(compress_in_parallel(chunks(DATA), 2, "codebook", codebook="auto"))


def test_the_bytes_are_those_of_one_thread(packed):
    assert len(DATA) > 8 << 20
    assert packed == bitrill.compress(DATA, "codebook", codebook="auto", frame_size=4 << 20)
    assert b"".join(compress_in_parallel([], 2)) == bitrill.compress(b"")


def test_block_and_frame_sizes_are_those_of_one_thread():
    data, sizes = DATA[:100_000], {"block_size": 3000, "frame_size": 10_000}
    packed = b"".join(compress_in_parallel(chunks(data, 7001), 2, "lzw", **sizes))
    assert packed == bitrill.compress(data, "lzw", **sizes)


def test_frames_expand_in_order(packed):
    assert b"".join(expand_in_parallel(chunks(packed), 3)) == DATA


@pytest.mark.parametrize("options", [{}, {"format": "Z"}], ids=["one-large-frame", "unix-z"])
def test_what_cannot_be_shared_out_still_expands(options):
    data = bytes(20 << 20)
    packed = bitrill.compress(data, "lzw", **options)
    assert b"".join(expand_in_parallel(chunks(packed, 1000), 2)) == data


@pytest.mark.parametrize("check", ["block", "checkpoint"])
def test_frames_of_lines_give_the_bytes_and_the_error_of_one_thread(check):
    lines = [*samples.log_lines(5), samples.noise(30), bytes(66_000)]
    packed = Log(lines * 2, "lzw", check=check, frame_size=66_100).packed
    assert b"".join(expand_in_parallel(chunks(packed, 7), 2)) == b"".join(lines * 2)
    for at in range(0, len(packed), 11):
        damaged = packed[:at] + bytes([packed[at] ^ 1 << at % 8]) + packed[at + 1 :]
        alone = until_error(expand_chunks(Expander(live=False), [damaged], 1 << 20))
        shared = until_error(expand_in_parallel([damaged], 2))
        assert (shared[0], repr(shared[1])) == (alone[0], repr(alone[1]))


def test_errors_come_through(packed):
    middle = len(packed) // 2
    for damaged, settings, error in [
        (packed[:-1], {}, bitrill.TruncatedError),
        (packed + b"junk", {}, bitrill.TrailingDataError),
        (packed[:middle] + b"??" + packed[middle + 2 :], {}, bitrill.CorruptDataError),
        (packed, {"max_output": len(DATA) - 1}, bitrill.LimitError),
    ]:
        with pytest.raises(error):
            b"".join(expand_in_parallel(chunks(damaged), 2, **settings))
