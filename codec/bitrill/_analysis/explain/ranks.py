"""The rank of each byte, and its universal codeword."""

from collections import Counter
from collections.abc import Mapping
from typing import cast

from bitrill._analysis.explain.parts import Cell, Explanation, Node, Table
from bitrill._analysis.explain.prefix import code_tree
from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.priming import open_kernel
from bitrill._coders.ranks.kernels import RankCoder
from bitrill._coders.table import coder_named


def explain(
    coder: str, text: bytes, options: Mapping[str, int | str], codebook: Codebook | None
) -> Explanation:
    kernel = cast(RankCoder, open_kernel(coder_named(coder), options, codebook))
    steps = [
        (rank, bytes([byte]), bits)
        for byte, (rank, bits) in zip(text, kernel.trace(text), strict=True)
    ]
    payload_bits = sum(len(bits) for _, _, bits in steps)
    if options["ranks"] == "move-to-front":
        moves: list[tuple[Cell, ...]] = [(symbol, rank, bits) for rank, symbol, bits in steps]
        table = Table("Ranks by move-to-front", ("symbol", "rank", "codeword"), moves)
        return Explanation([table], payload_bits)

    counts = sorted(Counter(steps).items())
    table = Table(
        "Ranks by frequency",
        ("symbol", "count", "rank", "codeword", "bits"),
        [(symbol, count, rank, bits, count * len(bits)) for (rank, symbol, bits), count in counts],
    )
    leaves = [(bits, Node(count, symbol)) for (_, symbol, bits), count in counts]
    return Explanation([table, *code_tree(leaves)], payload_bits)
