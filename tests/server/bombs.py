"""A small frame that expands to a great deal, made without coding all of it."""

import zlib

import bitrill
from bitrill._frames.pieces import MAX_BLOCK, checkpoint, end_marker


def zeros_frame(size):
    """`size` zero bytes, a multiple of 64 KiB. The `rle` coder gives each block the same bytes."""
    zeros = bytes(MAX_BLOCK)
    compressor = bitrill.Compressor("rle")
    pieces = [compressor.compress(zeros)]
    crc = zlib.crc32(zeros)
    block = compressor.compress(zeros).removeprefix(checkpoint(crc))
    for _ in range(size // MAX_BLOCK - 1):
        pieces += checkpoint(crc), block
        crc = zlib.crc32(zeros, crc)
    return b"".join(pieces) + end_marker(size, crc, more=False)
