import heapq
import random
from collections import Counter

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import bitrill
from bitrill._analysis.explain.adaptive_huffman import explain
from bitrill._coders.adaptive_huffman.kernels import Fgk, Vitter
from bitrill._errors import CorruptDataError
from bitrill._training.trainer import build_codebook
from tests import samples

EXAMPLE = b"aa bbb cccc ddddd eeeeee fffffffgggggggg"
SECOND_EXAMPLE = b"e eae de eabe eae dcf"
WEIGHT_LIMIT = 1 << 20

both = pytest.mark.parametrize("kernel_class", [Fgk, Vitter])
# Few symbols make many equal weights, which is where the tree has to move.
texts = st.integers(1, 40).flatmap(
    lambda symbols: st.lists(st.integers(0, symbols), min_size=1, max_size=250).map(bytes)
)


def code_bits(kernel, text):
    return sum(len(kernel.trace(byte)[0]) for byte in text)


def leaf_depths(nodes):
    depths = [0] * len(nodes)
    for index, (_, _, child) in enumerate(nodes):
        if child is not None:
            depths[child] = depths[child + 1] = depths[index] + 1
    return [(node[0], depth) for node, depth in zip(nodes, depths, strict=True) if node[2] is None]


def leaf_weights(kernel):
    return {byte: weight for weight, byte, _ in kernel.nodes() if byte is not None}


def huffman_bits(weights):
    heap, bits = sorted(weights), 0
    while len(heap) > 1:
        joined = heapq.heappop(heap) + heapq.heappop(heap)
        heapq.heappush(heap, joined)
        bits += joined
    return bits


def check_tree(kernel, counts):
    nodes = kernel.nodes()
    assert nodes[-1] == (0, None, None)
    assert leaf_weights(kernel) == counts
    # The sibling property: neighbours pair up under one parent each, and weights never rise.
    internal = [(index, node) for index, node in enumerate(nodes) if node[2] is not None]
    assert sorted(node[2] for _, node in internal) == list(range(1, len(nodes), 2))
    for index, (weight, _, child) in internal:
        assert child > index
        assert weight == nodes[child][0] + nodes[child + 1][0]
    # Vitter's invariant: the leaves of a weight are further from the root than its internal nodes.
    order = [
        (weight, isinstance(kernel, Vitter) and child is not None) for weight, _, child in nodes
    ]
    assert order == sorted(order, reverse=True)
    cost = sum(weight * depth for weight, depth in leaf_depths(nodes))
    assert cost == huffman_bits([0, *counts.values()])


def check_after_every_byte(kernel, text):
    counts = Counter(leaf_weights(kernel))
    check_tree(kernel, counts)
    for byte in text:
        kernel.trace(byte)
        counts[byte] += 1
        if counts.total() == WEIGHT_LIMIT:
            counts = Counter({byte: (count + 1) // 2 for byte, count in counts.items()})
        check_tree(kernel, counts)


def learn_all(kernel, data):
    for start in range(0, len(data), 65536):
        kernel.learn(data[start : start + 65536])


@pytest.mark.parametrize(
    ("kernel_class", "text", "published"),
    [
        (Fgk, EXAMPLE, 129),
        (Vitter, EXAMPLE, 124),
        (Fgk, SECOND_EXAMPLE, 47),
        (Vitter, SECOND_EXAMPLE, 47),
    ],
)
def test_published_totals(kernel_class, text, published):
    # Lelewer and Hirschberg count one bit for the first symbol, whose code is empty here.
    bits = published - 1
    assert code_bits(kernel_class(), text) == bits
    digits = "".join(f"{byte:08b}" for byte in kernel_class().encode(text))
    assert digits.rindex("1") == bits + 8 * len(set(text))  # the literals, then the stop bit


@both
def test_the_published_static_size_with_a_leaf_for_unseen_bytes(kernel_class):
    kernel = kernel_class()
    kernel.learn(SECOND_EXAMPLE)
    assert sum(weight * depth for weight, depth in leaf_depths(kernel.nodes())) == 53


@pytest.mark.parametrize(
    ("kernel_class", "next_bits", "height", "path_length"), [(Fgk, 4, 4, 14), (Vitter, 3, 3, 12)]
)
def test_published_trees(kernel_class, next_bits, height, path_length):
    kernel = kernel_class()
    kernel.learn(b"aa bbb c")
    depths = [depth for _, depth in leaf_depths(kernel.nodes())]
    assert (max(depths), sum(depths)) == (height, path_length)
    assert code_bits(kernel, b"c") == next_bits


@given(texts.filter(lambda text: len(set(text)) > 1))
@example(samples.fibonacci_shaped(16))
@example(b"".join(samples.log_lines(50)))
def test_published_bounds(text):
    static, length, symbols = huffman_bits(Counter(text).values()), len(text), len(set(text))
    assert static - symbols + 1 <= code_bits(Vitter(), text) <= static + length - 2 * symbols + 1
    fgk = code_bits(Fgk(), text)
    assert fgk >= static - symbols + 1
    if length >= 4 * symbols:  # on a handful of symbols the upper bound can fail
        assert fgk <= 2 * static + length - 4 * symbols + 2


@given(texts)
def test_vitters_tree_is_never_deeper_than_fgks(text):
    shapes = []
    for kernel in Vitter(), Fgk():
        kernel.learn(text)
        depths = [depth for _, depth in leaf_depths(kernel.nodes())]
        shapes.append((max(depths), sum(depths)))
    assert all(vitter <= fgk for vitter, fgk in zip(*shapes, strict=True))


@both
@given(texts)
@example(EXAMPLE)
@example(SECOND_EXAMPLE)
@example(bytes(range(256)) + samples.noise(200))
def test_the_invariant_holds_after_every_byte(kernel_class, text):
    check_after_every_byte(kernel_class(), text)


@both
@given(texts)
def test_the_invariant_holds_in_a_decoder_too(kernel_class, text):
    encoder, decoder, counts = kernel_class(), kernel_class(), Counter()
    for byte in text:
        counts.update(decoder.decode(encoder.encode(bytes([byte]))))
        check_tree(decoder, counts)
    assert counts == Counter(text)


@both
@pytest.mark.parametrize(
    "history",
    [b"a", b"abcde", bytes(range(256)), samples.fibonacci_shaped(20), samples.noise(999)],
    ids=["one byte", "equal counts", "every byte", "fibonacci", "noise"],
)
def test_the_invariant_holds_across_halving(kernel_class, history):
    kernel = kernel_class()
    learn_all(kernel, (history * (WEIGHT_LIMIT // len(history) + 1))[: WEIGHT_LIMIT - 30])
    check_after_every_byte(kernel, random.Random(0).choices(b"abcdefghij\0\1\2", k=150))
    assert kernel.nodes()[0][0] < WEIGHT_LIMIT // 2 + 500


@both
@given(st.lists(st.integers(0, 4) | st.integers(0, 1 << 40), max_size=30), texts)
def test_the_invariant_holds_after_priming(kernel_class, counts, text):
    counts = [1, *counts] + [0] * (255 - len(counts))
    kernel = kernel_class()
    kernel.prime(build_codebook("counts", counts, 15))
    assert leaf_weights(kernel).keys() == {byte for byte in range(256) if counts[byte]}
    check_after_every_byte(kernel.copy(), text[:80])


@pytest.mark.parametrize("coder", ["fgk", "vitter"])
def test_the_deepest_tree_round_trips_across_halving(coder):
    data = bytes(sorted(samples.fibonacci_shaped(28), reverse=True)) + bytes(range(256)) * 1000
    assert bitrill.decompress(bitrill.compress(data, coder)) == data


@pytest.mark.parametrize(("kernel_class", "payload"), [(Fgk, "613130"), (Vitter, "613170")])
def test_the_example_of_the_format_page(kernel_class, payload):
    assert kernel_class().encode(b"abb").hex() == payload


@both
@pytest.mark.parametrize(
    ("payload", "words"),
    [
        (b"", "no stop bit"),
        (b"a\0", "no stop bit"),
        (b"\x80", "0 bytes"),
        (b"\x61", "inside a code"),
        (b"a\x30\xc0", "introduced twice"),
        (b"a" + b"\xff" * 8193, "more than a block"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_payload_is_named(kernel_class, payload, words):
    with pytest.raises(CorruptDataError, match=words):
        kernel_class().decode(payload)


def test_an_explanation_has_each_steps_bits_and_tree():
    explanation = explain("vitter", b"abb", {}, None)
    steps, *trees = explanation.parts
    assert [row[1:4] for row in steps.rows] == [
        (b"a", "", "01100001"),
        (b"b", "0", "01100010"),
        (b"b", "11", ""),
    ]
    assert explanation.payload_bits == 3
    assert [tree.root.weight for tree in trees] == [1, 2, 3]
    # The tree after one step gives the code of the next.
    assert trees[0].root.zero.label == "unseen"
    assert trees[1].root.one.one.label == b"b"
