"""Universal codes for sequences of integers from 1 to 2**64 - 1."""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING

from bitrill._coders.common.universal import (
    ORDERS,
    DeltaCode,
    FibonacciCode,
    GammaCode,
    UniversalCode,
)
from bitrill._errors import OptionError
from bitrill._text import normalise, quote, unknown

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

__all__ = ["decode", "encode"]

_ELIAS_CODES = {"gamma": GammaCode(), "delta": DeltaCode()}
_fibonacci_code = cache(FibonacciCode)


def encode(values: Iterable[int], code: str, *, order: int = 2) -> bytes:
    """The values' codewords in `code` (gamma, delta or fibonacci), padded with zeros to a byte.

    `order` chooses among the Fibonacci codes.
    """
    chosen = _code_named(code, order)
    numbers = list(values)
    try:
        words = array("Q", numbers)
    except OverflowError:
        index = next(index for index, value in enumerate(numbers) if int(value) >> 64)
        raise ValueError(f"value {index} is not from 1 to 2**64 - 1") from None
    return chosen.pack(words)


def decode(data: ReadableBuffer, code: str, *, order: int = 2, strict: bool = True) -> list[int]:
    """Return the values that were passed to `encode`.

    A Fibonacci code resynchronises after damage. With such a code, `strict=False` skips any
    codeword that is cut short or too long, instead of raising a `BitrillError`.
    """
    chosen = _code_named(code, order)
    if not strict and not isinstance(chosen, FibonacciCode):
        raise OptionError("only the fibonacci code can be read past damage with strict=False")
    return chosen.unpack(memoryview(data).cast("B"), strict)


def _code_named(code: str, order: int) -> UniversalCode:
    name = normalise(code) if isinstance(code, str) else None
    if name == "fibonacci":
        if not isinstance(order, int) or order not in ORDERS:
            raise OptionError(f"order must be from {ORDERS[0]} to {ORDERS[-1]}, not {quote(order)}")
        return _fibonacci_code(order)
    if name not in _ELIAS_CODES:
        raise OptionError(unknown("code", code, [*_ELIAS_CODES, "fibonacci"]))
    if order != 2:
        raise OptionError(f"the {name} code has no order")
    return _ELIAS_CODES[name]
