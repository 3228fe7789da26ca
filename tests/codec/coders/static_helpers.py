"""What the tests of the static, rank and run coders share."""

import math
import random
from collections import Counter

from hypothesis import strategies as st

from bitrill._analysis.explain import explain
from bitrill._codebooks.priming import open_kernel
from bitrill._coders.table import coder_named

EXAMPLE = b"aa bbb cccc ddddd eeeeee fffffffgggggggg"

# Byte values with counts of very different sizes, two symbols at least.
histograms = st.dictionaries(
    st.integers(0, 255), st.integers(1, 6) | st.integers(1, 200), min_size=2, max_size=80
)


def kernel_of(coder, codebook=None, **options):
    row = coder_named(coder)
    return open_kernel(row, row.settle(options), codebook)


def explained(coder, text, codebook=None, **options):
    return explain(coder_named(coder), text, options, codebook)


def text_with(counts):
    """Each byte as often as `counts` says, shuffled."""
    text = bytearray(b"".join(bytes([byte]) * count for byte, count in counts.items()))
    random.Random(0).shuffle(text)
    return bytes(text)


def skewed(size, symbols=256):
    """Bytes whose frequencies fall off as words' do."""
    weights = [1 / rank**1.7 for rank in range(1, symbols + 1)]
    return bytes(random.Random(size).choices(range(symbols), weights, k=size))


def entropy(text):
    return -sum(n * math.log2(n / len(text)) for n in Counter(text).values()) / len(text)


def bits_of(data):
    return "".join(f"{byte:08b}" for byte in data)


def packed(bits):
    """A string of bits, in which spaces are ignored, padded with zeros."""
    bits = bits.replace(" ", "")
    bits += "0" * (-len(bits) % 8)
    return bytes(int(bits[start : start + 8], 2) for start in range(0, len(bits), 8))


def before_stop_bit(payload):
    return bits_of(payload).rstrip("0")[:-1]


def gamma(value):
    return f"{value:0{2 * value.bit_length() - 1}b}"
