"""Each coder's id, name, options and limits.

The Python packages read this table. C, JavaScript, Java and the docs have their own copies, which
tests/native/test_coder_tables.py checks against it. CONTRIBUTING.md lists what a new coder needs.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Literal, NamedTuple

from bitrill._coders.common.options import Option, Value
from bitrill._errors import OptionError, UnknownCoderError
from bitrill._text import normalise, quote, unknown

if TYPE_CHECKING:
    from bitrill._coders.common.kernel import Kernel

DEFAULT_CODER = "mix"
KIB, MIB = 1 << 10, 1 << 20


class Coder(NamedTuple):
    name: str
    wire_id: int  # 1 to 30 for a coder that takes a codebook, so that it fits a record's tag
    kernel_path: str  # imported on first use, which keeps the command's start short
    summary: str
    primed_by: Literal["counts", "table", "sample"] | None = None  # the part of a codebook
    options: tuple[Option, ...] = ()

    def kernel_class(self) -> type[Kernel]:
        return _load_kernel(self.kernel_path)

    def settle(self, given: Mapping[str, object]) -> dict[str, Value]:
        """Every option's value: the given ones checked, the others at their defaults."""
        by_name = {normalise(option.name): option for option in self.options}
        settled = {option.name: option.default for option in self.options}
        for name, value in given.items():
            if not by_name:
                raise OptionError(f"coder {self.name} has no options, but got {quote(name)}")
            option = by_name.get(normalise(name))
            if option is None:
                raise OptionError(unknown(f"{self.name} option", name, settled))
            settled[option.name] = option.parse(value)
        return settled

    def memory(self, settled: Mapping[str, Value]) -> int:
        """The most bytes that one stream's model holds."""
        return self.kernel_class().footprint(**settled)


@cache
def _load_kernel(path: str) -> type[Kernel]:
    module, _, name = path.rpartition(".")
    kernel: type[Kernel] = getattr(import_module(f"{__package__}.{module}"), name)
    return kernel


def _memory(default: int, least: int = 256 * KIB, most: int = 256 * MIB) -> tuple[Option]:
    sizes = tuple(least << doublings for doublings in range((most // least).bit_length()))
    return (Option("memory", sizes, default, "the most memory for the model", is_size=True),)


_LZW = (
    Option("max_bits", tuple(range(9, 17)), 16, "the widest code"),
    Option("when_full", ("freeze", "reset", "monitor"), "monitor", "what a full table does"),
)
_LENGTH_LIMIT = (Option("max_length", tuple(range(8, 16)), 12, "the longest code, in bits"),)
_RANKS = (Option("ranks", ("frequency", "move-to-front"), "frequency", "how bytes are ranked"),)

# A record does not state its coder's options, so their defaults are part of the format.
# fmt: off
CODERS = (
    Coder("mix", 1, "mixing.kernels.Mix",
          "context mixing, made for messages", "sample", _memory(4 * MIB)),
    Coder("mix-max", 2, "mixing.kernels.MixMax",
          "context mixing, smallest and slowest", "sample", _memory(64 * MIB)),
    Coder("mix-fast", 9, "mixing.kernels.MixFast",
          "context mixing, fast and in little memory", "sample",
          _memory(256 * KIB, 16 * KIB, 4 * MIB)),
    Coder("fgk", 3, "adaptive_huffman.kernels.Fgk",
          "adaptive Huffman by Faller, Gallager and Knuth", "counts"),
    Coder("vitter", 4, "adaptive_huffman.kernels.Vitter",
          "adaptive Huffman by Vitter", "counts"),
    Coder("arith", 5, "arithmetic.kernels.Arith",
          "arithmetic coding, adaptive order-0 model", "counts"),
    Coder("lzw", 6, "lzw.kernels.Lzw",
          "Lempel-Ziv-Welch dictionary", "sample", _LZW),
    Coder("codebook", 7, "prefix.kernels.SharedHuffman",
          "static Huffman from a shared codebook", "table"),
    Coder("arith-static", 8, "arithmetic.kernels.ArithStatic",
          "arithmetic coding, table per block or from a codebook", "counts"),
    Coder("huffman", 32, "prefix.kernels.Huffman",
          "Huffman, table per block", options=_LENGTH_LIMIT),
    Coder("huffman-pairs", 33, "prefix.pairs.HuffmanPairs",
          "Huffman over pairs of bytes, table per block"),
    Coder("shannon-fano", 34, "prefix.kernels.ShannonFano",
          "Shannon-Fano, table per block"),
    Coder("fixed", 35, "prefix.kernels.Fixed",
          "the shortest fixed-length code for the block's alphabet"),
    Coder("gamma", 36, "ranks.kernels.Gamma",
          "Elias gamma code over ranks", options=_RANKS),
    Coder("delta", 37, "ranks.kernels.Delta",
          "Elias delta code over ranks", options=_RANKS),
    Coder("fibonacci", 38, "ranks.kernels.Fibonacci",
          "Fibonacci code over ranks", options=_RANKS),
    Coder("rle", 39, "runs.kernels.ByteRuns",
          "runs of bytes"),
    Coder("rle-bits", 40, "runs.kernels.BitRuns",
          "alternating runs of bits, in 8-bit counts"),
)
# fmt: on

_BY_NAME = {coder.name: coder for coder in CODERS}
_BY_WIRE_ID = {coder.wire_id: coder for coder in CODERS}


def coders() -> list[str]:
    """The name of every coder."""
    return list(_BY_NAME)


def coder_named(name: str) -> Coder:
    coder = _BY_NAME.get(normalise(name)) if isinstance(name, str) else None
    if coder is None:
        raise OptionError(unknown("coder", name, _BY_NAME))
    return coder


def coder_with_id(wire_id: int) -> Coder:
    if wire_id not in _BY_WIRE_ID:
        raise UnknownCoderError(f"unknown coder id {wire_id}: a newer Bitrill may have it")
    return _BY_WIRE_ID[wire_id]
