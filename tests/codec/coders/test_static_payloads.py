"""Round trips at the sizes where the table coder changes gear, and payloads that break a rule."""

import contextlib
import os
import random
import struct
import subprocess
import sys

import pytest

import bitrill
from bitrill import CorruptDataError
from tests.codec.coders.static_helpers import gamma, kernel_of, packed, skewed

MOVE_TO_FRONT = {"ranks": "move-to-front"}
CONFIGURATIONS = [
    ("codebook", {}),
    ("huffman", {}),
    ("huffman", {"max_length": 15}),
    ("shannon-fano", {}),
    ("fixed", {}),
    ("huffman-pairs", {}),
    ("gamma", {}),
    ("delta", {}),
    ("fibonacci", {}),
    ("gamma", MOVE_TO_FRONT),
    ("fibonacci", MOVE_TO_FRONT),
]
every_table_coder = pytest.mark.parametrize(("coder", "options"), CONFIGURATIONS, ids=str)


@pytest.fixture(scope="module")
def fresh():
    codebook = bitrill.Codebook.train("skewed", [skewed(60_000)], sample_size=0)
    return lambda coder, options: kernel_of(
        coder, codebook if coder == "codebook" else None, **options
    )


@every_table_coder
def test_every_size_near_a_change_of_gear_round_trips(coder, options, fresh):
    data = skewed(65_536, symbols=100)
    encoder, decoder = fresh(coder, options), fresh(coder, options)
    for size in [*range(250, 600), *range(4080, 4170), *range(65_530, 65_537)]:
        assert decoder.decode(encoder.encode(data[:size])) == data[:size]


@every_table_coder
def test_lanes_of_unequal_length_round_trip(coder, options, fresh):
    rare = bytes(range(100)) * 20
    for place in range(5):
        block = bytes(5000 * place) + rare + bytes(5000 * (4 - place))
        assert fresh(coder, options).decode(fresh(coder, options).encode(block)) == block


@pytest.mark.parametrize(
    ("coder", "options"), [*CONFIGURATIONS, ("rle", {}), ("rle-bits", {})], ids=str
)
@pytest.mark.parametrize("size", [500, 6000])
def test_a_damaged_payload_gives_an_error_or_a_block(coder, options, size, fresh):
    block = skewed(size, symbols=60) + bytes(6 * size if coder == "rle-bits" else 0)
    payload, rng = fresh(coder, options).encode(block), random.Random(0)
    kernel = fresh(coder, options)
    for _ in range(1500):
        damaged = bytearray(payload[: rng.choice([None, None, rng.randrange(1, len(payload))])])
        for reach in rng.choice([[(0, 40)], [(-9, 0)], [(0, len(damaged))] * 3]):
            damaged[rng.randrange(*reach) % len(damaged)] = rng.choice([0, rng.randrange(256)])
        with contextlib.suppress(CorruptDataError):
            assert 1 <= len(kernel.decode(damaged)) <= 65_536


def test_the_bits_are_the_same_without_wide_instructions():
    script = (
        "import hashlib, bitrill\n"
        "from tests.codec.coders.static_helpers import skewed\n"
        f"for coder, options in {CONFIGURATIONS}:\n"
        "    book = 'english' if coder == 'codebook' else None\n"
        "    data = bytes((byte + 97) % 256 for byte in skewed(68_000))\n"
        "    blob = bitrill.compress(data, coder, codebook=book, **options)\n"
        "    assert bitrill.decompress(blob) == data\n"
        "    print(hashlib.sha256(blob).hexdigest())"
    )
    wide, narrow = (
        subprocess.check_output(
            [sys.executable, "-c", script],
            env=os.environ | {"BITRILL_SIMD": setting},
            cwd=os.path.join(os.path.dirname(__file__), "../../.."),
        )
        for setting in "10"
    )
    assert wide == narrow


def alphabet(first, count):
    return gamma(count) + gamma(first + 1) + gamma(count)


def huffman_table(*lengths):
    shorter = "".join("0" * (max(lengths) - length) + "1" for length in lengths)
    return alphabet(97, len(lengths)) + f"{max(lengths):05b}00" + shorter


ABC = huffman_table(1, 2, 2)


@pytest.mark.parametrize(
    ("coder", "bits", "cause"),
    [
        ("huffman", "", "number of symbols"),
        ("huffman", gamma(257), "number of symbols"),
        ("huffman", alphabet(255, 2), "symbols are out of range"),
        ("huffman", gamma(2) + gamma(1) + gamma(3), "symbols are out of range"),
        ("huffman", huffman_table(1, 1, 1) + "01", "over-subscribed"),
        ("huffman", huffman_table(1, 2, 3) + "01", "incomplete"),
        ("huffman", huffman_table(*range(1, 14), 13) + "01", "too long"),
        ("huffman", huffman_table(0, 1) + "01", "less than 1"),
        ("huffman", alphabet(0, 200) + "01000 00 1", "less than 1"),
        ("huffman", ABC, "no stop bit"),
        ("huffman", ABC + "0 1 1", "ends inside a codeword"),
        ("huffman", ABC + "1", "expands to 0 bytes"),
        pytest.param("huffman", ABC + "0" * 65_537 + "1", "too many symbols", id="overlong"),
        ("huffman", alphabet(0, 1) + gamma(65_537) + "1", "repeat count is out of range"),
        ("huffman", alphabet(0, 1) + gamma(9) + "01", "does not follow"),
        ("shannon-fano", "0" * 29 + "1", "too long"),
        ("shannon-fano", "0 101100001 101100001 01", "symbol twice"),
        ("fixed", alphabet(97, 3) + "00 11 1", "its code lacks"),
        ("huffman-pairs", "0" + gamma(32_769), "number of symbols"),
        ("huffman-pairs", "0" + alphabet(65_535, 2), "symbols are out of range"),
        ("huffman-pairs", "0" + huffman_table(1, 1, 2) + "01", "over-subscribed"),
        ("huffman-pairs", "0" + huffman_table(2, 2, 2) + "01", "incomplete"),
        ("huffman-pairs", "0" + huffman_table(*range(1, 23), 22) + "01", "too long"),
        ("huffman-pairs", "0" + alphabet(0, 1) + gamma(32_769) + "1", "out of range"),
        ("huffman-pairs", "1 00000000" + alphabet(0, 1) + gamma(32_768) + "1", "more than a block"),
        ("gamma", "00000001 01100001 01100001 1 1", "symbol twice"),
        ("gamma", "00000001 01100001 01100010 011 1", "its code lacks"),
        ("fibonacci", "00000000 01100001 011 1", "its code lacks"),
    ],
)
def test_a_broken_rule_is_named(coder, bits, cause):
    with pytest.raises(CorruptDataError, match=cause):
        kernel_of(coder).decode(packed(bits))


def in_lanes(*lanes, symbols, ends=None):
    parts = [packed(lanes[0] + "1"), *(packed(lane + "1") for lane in lanes[1:])]
    ends = ends or [len(b"".join(parts[:count])) for count in (1, 2, 3)]
    return b"".join(parts) + struct.pack("<4Hx", *ends, symbols - 1)


def test_lanes_are_laid_out_as_documented():
    payload = in_lanes(ABC + "0", "10 11", "0", "11 0", symbols=6)
    assert kernel_of("huffman").decode(payload) == b"abcaca"


@pytest.mark.parametrize(
    ("coder", "payload", "cause"),
    [
        ("huffman", in_lanes(ABC + "0", "0", "0", "0", symbols=5), "too few"),
        ("huffman", in_lanes(ABC + "0", "0" * 900, "0", "0", symbols=400), "too few"),
        ("huffman", in_lanes(ABC + "0" * 900, "0", "0", "0", symbols=400), "too many"),
        ("huffman", in_lanes(ABC + "0", "0", "0", "0", symbols=4, ends=(4, 5, 99)), "outside"),
        ("huffman", in_lanes(ABC + "0", "0", "0", "0", symbols=4, ends=(0, 5, 6)), "no stop bit"),
        ("fixed", in_lanes(alphabet(0, 3), *["1" * 900] * 3, symbols=1800), "too few"),
        ("fixed", in_lanes(alphabet(0, 3) + "1" * 900, *["0" * 900] * 3, symbols=1800), "lacks"),
        ("huffman-pairs", in_lanes("0" + ABC, "", "", "", symbols=32_769), "more than a block"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_broken_lanes_are_named(coder, payload, cause):
    with pytest.raises(CorruptDataError, match=cause):
        kernel_of(coder).decode(payload)
