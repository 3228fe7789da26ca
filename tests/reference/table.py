"""README.md, "Header": the coders by id, and the values of their options by index."""

from . import adaptive_huffman, arithmetic, lzw, mix, mix_fast, mix_max, prefix_codes, ranks, runs
from .errors import UnknownCoderError

CODERS = {
    1: mix.Mix,
    2: mix_max.MixMax,
    3: adaptive_huffman.Fgk,
    4: adaptive_huffman.Vitter,
    5: arithmetic.Arith,
    6: lzw.Lzw,
    7: prefix_codes.CodebookCode,
    8: arithmetic.ArithStatic,
    9: mix_fast.MixFast,
    32: prefix_codes.Huffman,
    33: prefix_codes.HuffmanPairs,
    34: prefix_codes.ShannonFano,
    35: prefix_codes.Fixed,
    36: ranks.Gamma,
    37: ranks.Delta,
    38: ranks.Fibonacci,
    39: runs.Rle,
    40: runs.RleBits,
}

OPTION_VALUES = {
    "memory": [2 ** (18 + index) for index in range(11)],
    "small memory": [2 ** (14 + index) for index in range(9)],
    "max_bits": range(9, 17),
    "when_full": ["freeze", "reset", "monitor"],
    "max_length": range(8, 16),
    "ranks": ["frequency", "move-to-front"],
}


def find_coder(coder_id):
    if coder_id not in CODERS:
        raise UnknownCoderError(coder_id)
    return CODERS[coder_id]
