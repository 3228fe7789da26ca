"""Each byte's bits under FGK or Vitter, and the tree that it leaves."""

from collections.abc import Mapping
from typing import cast

from bitrill._analysis.explain.parts import Cell, Explanation, Node, Table, Tree
from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.priming import open_kernel
from bitrill._coders.adaptive_huffman.kernels import AdaptiveHuffman
from bitrill._coders.table import coder_named


def explain(
    coder: str, text: bytes, options: Mapping[str, int | str], codebook: Codebook | None
) -> Explanation:
    kernel = cast(AdaptiveHuffman, open_kernel(coder_named(coder), options, codebook))
    rows: list[tuple[Cell, ...]] = []
    trees = []
    bits = 0
    for step, byte in enumerate(text, start=1):
        code, literal = kernel.trace(byte)
        bits += len(code)
        rows.append((step, bytes([byte]), code, literal, bits))
        trees.append(Tree(f"After step {step}", _root(kernel)))
    steps = Table("Steps", ("step", "byte", "code", "literal", "code bits so far"), rows)
    return Explanation([steps, *trees], bits)


def _root(kernel: AdaptiveHuffman) -> Node:
    nodes = kernel.nodes()

    def node_at(index: int) -> Node:
        weight, byte, child = nodes[index]
        if child is not None:
            return Node(weight, zero=node_at(child + 1), one=node_at(child))
        return Node(weight, "unseen" if byte is None else bytes([byte]))

    return node_at(0)
