"""What each byte costs under the mixing coders."""

from collections.abc import Mapping
from itertools import accumulate
from typing import cast

from bitrill._analysis.explain.parts import Cell, Explanation, Table
from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.priming import open_kernel
from bitrill._coders.mixing.kernels import MixingKernel
from bitrill._coders.table import coder_named


def explain(
    coder: str, text: bytes, options: Mapping[str, int | str], codebook: Codebook | None
) -> Explanation:
    kernel = cast(MixingKernel, open_kernel(coder_named(coder), options, codebook))
    costs = kernel.trace(text)
    symbols: list[Cell] = [*(bytes([byte]) for byte in text), "end"]
    rows: list[tuple[Cell, ...]] = [
        (symbol, 2**-bits, bits, total)
        for symbol, bits, total in zip(symbols, costs, accumulate(costs), strict=False)
    ]
    table = Table("The cost of each byte", ("byte", "chance", "bits", "bits so far"), rows)
    return Explanation([table], sum(costs))
