"""LZW's codes, and the dictionary as it grows."""

from collections.abc import Mapping
from typing import cast

from bitrill._analysis.explain.parts import Cell, Explanation, Table
from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.priming import open_kernel
from bitrill._coders.lzw.kernels import Lzw
from bitrill._coders.table import coder_named

_COLUMNS = ("phrase", "code", "bits", "new code", "new phrase")


def explain(
    coder: str, text: bytes, options: Mapping[str, int | str], codebook: Codebook | None
) -> Explanation:
    kernel = cast(Lzw, open_kernel(coder_named(coder), options, codebook))
    tables = [Table("Codes and new entries", _COLUMNS, [])]
    start = bits = 0
    for after_reset, length, code, width, entry in kernel.trace(text):
        if after_reset:
            tables.append(Table(f"After a reset at byte {start}", _COLUMNS, []))
        end = start + length
        added: tuple[Cell, Cell] = ("", "") if entry is None else (entry, text[start : end + 1])
        tables[-1].rows.append((text[start:end], code, f"{code:0{width}b}", *added))
        start = end
        bits += width
    return Explanation([*tables], bits)
