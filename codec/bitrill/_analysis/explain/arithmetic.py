"""The interval of an arithmetic coder, as each byte narrows it."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import cast

from bitrill._analysis.explain.parts import Cell, Explanation, Table
from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.priming import open_kernel
from bitrill._coders.arithmetic.kernels import TOTAL, Arith, ArithStatic
from bitrill._coders.table import coder_named

_ONE = 10**60  # fixed point for the digits in which the two ends still differ
_OPEN_DIGITS = 5
_SHARED_DIGITS = 12


def explain(
    coder: str, text: bytes, options: Mapping[str, int | str], codebook: Codebook | None
) -> Explanation:
    kernel = cast(Arith | ArithStatic, open_kernel(coder_named(coder), options, codebook))
    intervals = kernel.trace(text)
    rows: list[tuple[Cell, ...]] = []
    bits = 0.0
    for byte, (start, end), ends in zip(text, intervals, _narrow(intervals), strict=True):
        bits += math.log2(TOTAL / (end - start))
        rows.append((bytes([byte]), _share(start, end), *ends, bits))
    tables = [Table("Intervals", ("byte", "its share", "low", "high", "bits so far"), rows)]
    if isinstance(kernel, ArithStatic):
        tables.insert(0, _model(text, intervals))
    return Explanation([*tables], bits)


def _model(text: bytes, intervals: Iterable[tuple[int, int]]) -> Table:
    rows: list[tuple[Cell, ...]] = [
        (bytes([byte]), text.count(byte), _share(*interval))
        for byte, interval in sorted(set(zip(text, intervals, strict=True)))
    ]
    return Table("Model", ("byte", "count", "its share"), rows)


def _share(start: int, end: int) -> str:
    return f"[{start / TOTAL:.5f}, {end / TOTAL:.5f})"


def _narrow(intervals: Iterable[tuple[int, int]]) -> Iterator[tuple[str, str]]:
    """Both ends in decimal after each step. A float would run out of digits in a few steps."""
    shared, low, width = "", 0, _ONE
    for start, end in intervals:
        low, width = low + width * start // TOTAL, width * (end - start) // TOTAL
        while (digit := 10 * low // _ONE) == 10 * (low + width) // _ONE:
            shared += str(digit)
            low, width = 10 * low % _ONE, max(1, 10 * width)
        if len(shared) > _SHARED_DIGITS:
            shared = "..." + shared[3 - _SHARED_DIGITS :]
        yield _decimal(shared, low), _decimal(shared, low + width)


def _decimal(shared: str, rest: int) -> str:
    return f"0.{shared}{rest * 10**_OPEN_DIGITS // _ONE:0{_OPEN_DIGITS}}"
