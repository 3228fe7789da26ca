import random
from collections import Counter
from types import SimpleNamespace

import pytest
from hypothesis import given

import bitrill
from bitrill._analysis.comparison import order_0_entropy
from bitrill._analysis.explain.parts import Node
from bitrill._coders.prefix.kernels import SharedHuffman
from tests import samples
from tests.codec.coders.static_helpers import (
    EXAMPLE,
    before_stop_bit,
    entropy,
    explained,
    histograms,
    kernel_of,
    packed,
    skewed,
    text_with,
)


def codewords(coder, text, **options):
    return kernel_of(coder, **options).codewords(text)


def coded_bits(coder, text, **options):
    code = codewords(coder, text, **options)
    return sum(len(code[bytes([byte])]) for byte in text)


def text_in_proportion(*counts):
    return text_with(dict(zip(b"abcdef", counts, strict=False)))


@pytest.mark.parametrize(
    ("coder", "text", "bits"),
    [
        ("huffman", EXAMPLE, 117),
        ("shannon-fano", EXAMPLE, 117),
        ("huffman", b"e eae de eabe eae dcf", 52),
        ("huffman", b"real array", 24),
        ("huffman", b"ABRACADABRA!", 28),
        ("shannon-fano", text_in_proportion(35, 17, 17, 16, 15), 231),
        ("huffman", text_in_proportion(35, 17, 17, 16, 15), 230),
    ],
)
def test_published_sizes(coder, text, bits):
    assert coded_bits(coder, text) == explained(coder, text).payload_bits == bits


def test_published_entropy():
    assert round(order_0_entropy(b"real array"), 3) == 2.371


def test_published_shannon_fano_codes():
    assert codewords("shannon-fano", EXAMPLE) == {
        b"g": "00", b"f": "010", b"e": "011", b"d": "100",
        b" ": "101", b"c": "110", b"b": "1110", b"a": "1111",
    }  # fmt: skip
    halves = codewords("shannon-fano", text_in_proportion(16, 8, 4, 2, 1, 1))
    assert list(halves.values()) == ["0", "10", "110", "1110", "11110", "11111"]


def test_huffman_merges_from_the_bottom():
    code = codewords("huffman", text_in_proportion(4, 2, 2, 1, 1))
    assert code == {b"a": "00", b"b": "01", b"c": "10", b"d": "110", b"e": "111"}


@given(histograms)
def test_shannon_fano_is_within_a_bit_of_the_entropy(counts):
    text = text_with(counts)
    assert -1e-9 <= coded_bits("shannon-fano", text) / len(text) - entropy(text) <= 1


@given(histograms)
def test_huffman_keeps_gallagers_bound_and_beats_the_others(counts):
    text = text_with(counts)
    bits = coded_bits("huffman", text, max_length=15)
    assert -1e-9 <= bits / len(text) - entropy(text) <= max(counts.values()) / len(text) + 0.086
    assert bits <= min(coded_bits("shannon-fano", text), coded_bits("fixed", text))


@pytest.mark.parametrize("coder", ["huffman", "shannon-fano", "fixed", "huffman-pairs"])
def test_the_payload_ends_in_the_codewords_that_are_shown(coder):
    text, size = EXAMPLE * 8, 2 if coder == "huffman-pairs" else 1
    code = codewords(coder, text)
    body = "".join(code[text[start : start + size]] for start in range(0, len(text), size))
    assert before_stop_bit(kernel_of(coder).encode(text)).endswith(body)


@pytest.mark.parametrize(
    ("coder", "table"),
    [
        ("huffman", "011 0000001100010 011 00010 00 01 1 1"),
        ("shannon-fano", "0 1 01100001 0 1 01100010 1 01100011"),
    ],
)
def test_the_examples_of_the_format_page(coder, table):
    body = "0 0 0 0 10 10 11 " * 2
    assert kernel_of(coder).encode(b"aaaabbc" * 2) == packed(table + body + "1")


@pytest.mark.parametrize("max_length", range(8, 16))
def test_huffman_keeps_its_length_limit(max_length):
    text = samples.fibonacci_shaped(22) + bytes(range(256))
    kernel = kernel_of("huffman", max_length=max_length)
    assert max(map(len, kernel.codewords(text).values())) == max_length
    assert kernel.decode(kernel.encode(text[:-256])) == text[:-256]


def test_the_deepest_trees_round_trip():
    text = samples.fibonacci_shaped(22)
    doubled = bytes(byte for byte in samples.fibonacci_shaped(21) for _ in range(2))
    for coder, block, depth in [("shannon-fano", text, 21), ("huffman-pairs", doubled, 20)]:
        kernel = kernel_of(coder)
        assert max(map(len, kernel.codewords(block).values())) == depth
        for arranged in block, bytes(sorted(block)):
            assert kernel.decode(kernel.encode(arranged)) == arranged


def test_fixed_takes_two_bits_a_base():
    genome = bytes(random.Random(0).choices(b"ACGT", k=60_000))
    assert codewords("fixed", genome) == {b"A": "00", b"C": "01", b"G": "10", b"T": "11"}
    assert len(genome) / 4 < len(bitrill.compress(genome, "fixed")) < len(genome) / 4 + 48


@pytest.mark.parametrize(("symbols", "width"), [(1, 0), (2, 1), (3, 2), (128, 7), (129, 8)])
def test_fixed_is_no_wider_than_its_alphabet_needs(symbols, width):
    assert set(map(len, codewords("fixed", bytes(range(symbols))).values())) == {width}


def test_pairs_get_under_one_bit_a_byte():
    text = bytes(random.Random(0).choices(b"ab", [9, 1], k=40_001))
    assert 8 * len(bitrill.compress(text, "huffman")) > len(text)
    assert 8 * len(bitrill.compress(text, "huffman-pairs")) < 0.66 * len(text)


@pytest.mark.parametrize("coder", ["huffman", "shannon-fano", "fixed", "huffman-pairs"])
@pytest.mark.parametrize("size", [65_535, 65_536])
def test_a_repeated_byte_costs_only_its_count(coder, size):
    kernel = kernel_of(coder)
    payload = kernel.encode(b"\xff" * size)
    assert len(payload) <= 10
    assert kernel.decode(payload) == b"\xff" * size


def test_a_message_costs_under_a_byte_beyond_its_codewords(log_codebook):
    kernel, lines = kernel_of("codebook", log_codebook), samples.log_lines(300)
    bits = sum(log_codebook.code_lengths[byte] for line in lines for byte in line)
    assert 0 < sum(len(kernel.encode(line)) for line in lines) - bits / 8 < 0.7 * len(lines)


def test_a_codebook_codes_bytes_that_its_sample_lacked(log_codebook):
    kernel, lines = kernel_of("codebook", log_codebook), samples.log_lines(200)
    every_byte = bytes(range(256))
    assert list(map(len, dict(sorted(kernel.codewords(every_byte).items())).values())) == list(
        log_codebook.code_lengths
    )
    for text in every_byte, every_byte.join([b"".join(lines)] * 3):
        assert kernel.copy().decode(kernel.encode(text)) == text


@pytest.mark.parametrize(
    ("lengths", "cause"),
    [
        ([7] * 256, "over-subscribed"),
        ([0] + [8] * 255, "over-subscribed"),
        ([9] * 256, "incomplete"),
        ([16] + [8] * 255, "too long"),
        ([8] * 255, "each of the 256 bytes"),
    ],
)
def test_unusable_codebook_lengths_are_refused(lengths, cause):
    with pytest.raises(bitrill.InvalidCodebookError, match=cause):
        SharedHuffman().prime(SimpleNamespace(code_lengths=bytes(lengths)))


def leaves(node, path=""):
    if node is None:
        return {}
    if node.label:
        return {node.label: (path, node.weight)}
    assert node.weight == sum((child or Node(0)).weight for child in (node.zero, node.one))
    return leaves(node.zero, path + "0") | leaves(node.one, path + "1")


@pytest.mark.parametrize("coder", ["huffman", "shannon-fano", "fixed", "codebook"])
@pytest.mark.parametrize("text", [EXAMPLE, b"aaa", skewed(900)], ids=len)
def test_the_explained_tree_and_table_agree(coder, text, log_codebook):
    table, tree = explained(coder, text, log_codebook if coder == "codebook" else None).parts
    assert leaves(tree.root) == {row[0]: (row[2], row[1]) for row in table.rows}
    assert {row[0][0]: row[1] for row in table.rows} == Counter(text)


def test_pairs_explain_their_odd_byte():
    table, odd, tree = explained("huffman-pairs", b"ababcd!").parts
    assert table.rows == [(b"ab", 2, "0", 1, 2), (b"cd", 1, "1", 1, 1)]
    assert odd.rows == [(b"!",)]
    assert tree.root.weight == 3
    assert explained("huffman-pairs", b"!").payload_bits == 0
