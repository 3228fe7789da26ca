import math
from collections import Counter
from fractions import Fraction

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import bitrill
from bitrill._analysis.explain.arithmetic import explain
from bitrill._coders.arithmetic.kernels import TOTAL, Arith, ArithStatic
from bitrill._errors import CorruptDataError
from bitrill._training.trainer import build_codebook
from tests import samples

EXAMPLE = b"aa bbb cccc ddddd eeeeee fffffffgggggggg"
# The survey's AADB#, with A .2, B .4, C .1, D .2 and # .1 as the bytes 0 to 4.
AADB = bytes([0, 0, 3, 1, 4])
AADB_SHARES = {0: 2, 1: 4, 2: 1, 3: 2, 4: 1}

both = pytest.mark.parametrize("kernel_class", [Arith, ArithStatic])
runs = st.tuples(st.sampled_from([0, 1, 97, 254, 255]), st.integers(1, 400))
blocks = st.binary(min_size=1, max_size=60) | st.lists(runs, min_size=1, max_size=5).map(
    lambda runs: b"".join(bytes([byte]) * length for byte, length in runs)
)


def primed(kernel_class, counts, times=10**6):
    kernel = kernel_class()
    kernel.prime(build_codebook("counts", [counts.get(b, 0) * times for b in range(256)], 15))
    return kernel


def narrowed(intervals):
    low, width = Fraction(0), Fraction(1)
    for start, end in intervals:
        low, width = low + width * start / TOTAL, width * (end - start) / TOTAL
    return low, low + width


def cost(intervals):
    return sum(math.log2(TOTAL / (end - start)) for start, end in intervals)


def test_the_published_interval():
    # With a table of the block's own, the shares are the survey's to one part in 65,536.
    low, high = narrowed(ArithStatic().trace(AADB + bytes([1, 1, 1, 2, 3]))[:5])
    assert (round(float(low), 5), round(float(high), 5)) == (0.03248, 0.0328)


def test_the_payload_is_a_number_in_the_published_interval():
    # A codebook keeps 251 units for the other bytes, which moves the ends by about 1%.
    kernel = primed(ArithStatic, AADB_SHARES)
    payload = kernel.encode(AADB)
    low, high = narrowed(kernel.trace(AADB))
    assert low <= Fraction(int.from_bytes(payload), 256 ** len(payload)) < high
    assert (low, high) == pytest.approx((0.03248, 0.0328), rel=0.015)
    assert len(payload) == 2


def test_the_published_size():
    intervals = ArithStatic().trace(EXAMPLE)
    low, high = narrowed(intervals)
    assert f"{float(high - low):.2e}" == "1.44e-35"
    assert (round(cost(intervals), 1), math.ceil(cost(intervals))) == (115.7, 116)
    # Those bits fill 15 bytes. A text that ends in its highest byte needs two more to say so.
    kernel = primed(ArithStatic, Counter(EXAMPLE))
    assert len(kernel.encode(EXAMPLE[::-1])) == 15
    assert len(kernel.encode(EXAMPLE)) <= 17


@both
@pytest.mark.parametrize("counts", [None, {0: 1}, {255: 1}], ids=str)
@given(st.lists(st.tuples(blocks, st.booleans()), max_size=8))
@example([(b"\xff" * 65536, False), (bytes(65536), False), (samples.noise(65536), False)])
def test_blocks_end_where_they_should(kernel_class, counts, stream):
    encoder = primed(kernel_class, counts) if counts else kernel_class()
    decoder = encoder.copy()
    for block, stored in stream:
        payload = encoder.encode(block)
        if stored or payload is None:
            decoder.learn(block)
        else:
            assert decoder.decode(payload) == block


@pytest.mark.parametrize("byte", [0, 128, 255])
def test_every_length_of_a_run_has_its_own_payload(byte):
    # Each further byte costs almost nothing here, so only the rule for the end tells them apart.
    kernel = primed(ArithStatic, {byte: 1})
    for length in [*range(1, 1500), 65535, 65536]:
        assert kernel.decode(kernel.encode(bytes([byte]) * length)) == bytes([byte]) * length


def test_ending_a_block_costs_less_than_a_byte():
    lines = samples.log_lines(300)
    coder, tracer = Arith(), Arith()
    excess = sum(len(coder.encode(line)) - cost(tracer.trace(line)) / 8 for line in lines)
    assert 0 < excess < 0.75 * len(lines)


@pytest.mark.parametrize("coder", ["arith", "arith-static"])
@pytest.mark.parametrize(
    "data",
    [b"".join(samples.log_lines(2000)), samples.fibonacci_shaped(24)],
    ids=["logs", "fibonacci"],
)
def test_the_size_is_near_the_entropy(coder, data):
    entropy = sum(count * math.log2(len(data) / count) for count in Counter(data).values())
    assert 8 * len(bitrill.compress(data, coder)) < entropy + 0.04 * len(data)


def test_the_model_follows_a_change():
    data = b"ab" * 100_000 + b"yz" * 100_000
    assert 8 * len(bitrill.compress(data, "arith")) < 1.1 * len(data)


def test_a_table_takes_about_a_byte_for_each_symbol():
    block = b"".join(samples.log_lines(800))
    table = len(ArithStatic().encode(block)) - cost(ArithStatic().trace(block)) / 8
    assert table < 1.4 * len(set(block))


@pytest.mark.parametrize(
    ("kernel_class", "payload", "words"),
    [
        (Arith, b"", "in no interval"),
        (Arith, b"\xff\xff\xff", "in no interval"),
        (Arith, bytes(65536), "more than a block"),
        (ArithStatic, b"", "table"),
        (ArithStatic, bytes(9), "table"),
        (ArithStatic, b"\x00\x80\x80a", "table"),  # no byte is present
        (ArithStatic, b"\x00\xff\x80a", "table"),  # a run passes 256
        (ArithStatic, b"\xe0\x00", "table"),  # a count of no bits
        (ArithStatic, b"\xd0\x0f\xf0" + bytes(20), "more than a block"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_payload_is_named(kernel_class, payload, words):
    with pytest.raises(CorruptDataError, match=words):
        kernel_class().decode(payload)


def test_an_explanation_narrows_to_the_published_interval():
    explanation = explain("arith-static", b"AADBEBBBCD", {}, None)
    model, steps = explanation.parts
    assert [row[:2] for row in model.rows] == sorted(
        (bytes([byte]), count) for byte, count in Counter(b"AADBEBBBCD").items()
    )
    assert [round(float(end), 5) for end in steps.rows[4][2:4]] == [0.03248, 0.0328]
    assert explanation.payload_bits == pytest.approx(21.22, abs=0.01)


def test_a_long_explanation_still_tells_the_ends_apart():
    (steps,) = explain("arith", EXAMPLE * 50, {}, None).parts
    assert all(low < high and len(high) < 20 for _, _, low, high, _ in steps.rows)
