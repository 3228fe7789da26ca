import pytest

import bitrill
from bitrill._streams.parallel import compress_in_parallel, expand_in_parallel
from tests import samples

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
