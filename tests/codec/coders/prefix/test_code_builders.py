from collections import Counter
from fractions import Fraction
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bitrill._coders.common.histogram import count_bytes, count_pairs
from bitrill._coders.prefix.code_builders import limited_lengths
from tests import samples

wild_counts = st.lists(
    st.integers(0, 40).flatmap(lambda power: st.integers(1, 2**power)), min_size=2, max_size=300
)


def least_cost(counts, max_length):
    """Package-merge as the textbooks give it."""
    level = []
    for _ in range(max_length):
        level = sorted(counts + [a + b for a, b in zip(level[::2], level[1::2], strict=False)])
    return sum(level[: 2 * len(counts) - 2])


@settings(max_examples=200)
@given(wild_counts, st.integers(0, 12))
def test_limited_lengths_are_complete_and_optimal(counts, spare_bits):
    max_length = (len(counts) - 1).bit_length() + spare_bits
    lengths = limited_lengths(counts, max_length)
    assert max(lengths) <= max_length
    assert sum(Fraction(1, 2**length) for length in lengths) == 1
    cost = sum(count * length for count, length in zip(counts, lengths, strict=True))
    assert cost == least_cost(counts, max_length)


@pytest.mark.parametrize(
    ("counts", "lengths"),
    [
        ([], []),
        ([0, 9, 0], [0, 1, 0]),
        ([5, 0, 5, 5], [1, 0, 2, 2]),
        ([4, 2, 2, 1, 1], [2, 2, 2, 3, 3]),
        ([2**55, 2**54, 2**53, 1, 1], [1, 3, 3, 3, 3]),
    ],
)
def test_zeros_ties_and_huge_counts(counts, lengths):
    assert list(limited_lengths(counts, 3)) == lengths


@pytest.mark.parametrize(
    ("counts", "max_length"), [([1] * 5, 2), ([1], 0), ([1], 65), ([1, -1], 8), ([2**56, 1], 8)]
)
def test_impossible_requests_are_refused(counts, max_length):
    with pytest.raises(ValueError, match=r"no code gives|counts must"):
        limited_lengths(counts, max_length)


@pytest.mark.parametrize("size", [0, 1, 2, 1023, 1031, 70_001])
def test_bytes_and_pairs_are_counted(size):
    data = samples.noise(size)
    singles, pairs = Counter(data), Counter(256 * a + b for a, b in pairwise(data))
    assert count_bytes(memoryview(data)) == [singles[byte] for byte in range(256)]
    assert count_pairs(bytearray(data)) == [pairs[pair] for pair in range(65536)]


def test_counts_do_not_wrap():
    assert count_bytes(bytes(3_000_001))[0] == 3_000_001
