"""The code table and the tree of a static prefix code."""

from collections import Counter
from collections.abc import Mapping
from typing import cast

from bitrill._analysis.explain.parts import Cell, Explanation, Node, Table, Tree
from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.priming import open_kernel
from bitrill._coders.prefix.pairs import HuffmanPairs
from bitrill._coders.prefix.table_coder import TableCoder
from bitrill._coders.table import coder_named

_COLUMNS = ("symbol", "count", "codeword", "length", "bits")


def explain(
    coder: str, text: bytes, options: Mapping[str, int | str], codebook: Codebook | None
) -> Explanation:
    kernel = open_kernel(coder_named(coder), options, codebook)
    codewords = cast(TableCoder | HuffmanPairs, kernel).codewords(text)
    size = 2 if isinstance(kernel, HuffmanPairs) else 1
    whole = len(text) - len(text) % size
    counts = Counter(text[start : start + size] for start in range(0, whole, size))

    rows: list[tuple[Cell, ...]] = [
        (symbol, counts[symbol], bits, len(bits), counts[symbol] * len(bits))
        for symbol, bits in codewords.items()
    ]
    tables = [Table("Code table", _COLUMNS, rows)]
    if whole < len(text):
        tables.append(Table("Odd byte, sent as it is", ("byte",), [(text[whole:],)]))
    leaves = [(bits, Node(counts[symbol], symbol)) for symbol, bits in codewords.items()]
    payload_bits = sum(len(bits) * leaf.weight for bits, leaf in leaves)
    return Explanation([*tables, *code_tree(leaves)], payload_bits)


def code_tree(leaves: list[tuple[str, Node]]) -> list[Tree]:
    """The tree with each leaf at the end of its codeword, unless there are no leaves."""
    root = _subtree(leaves)
    return [Tree("Code tree", root)] if root else []


def _subtree(leaves: list[tuple[str, Node]]) -> Node | None:
    if not leaves:
        return None
    if not leaves[0][0]:
        return leaves[0][1]
    zero, one = (
        _subtree([(path[1:], leaf) for path, leaf in leaves if path[0] == bit]) for bit in "01"
    )
    return Node(sum(leaf.weight for _, leaf in leaves), zero=zero, one=one)
