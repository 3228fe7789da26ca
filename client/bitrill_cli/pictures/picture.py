"""Draws bytes as a PNG: a black square for each 1 bit and a white one for each 0."""

import struct
import zlib
from collections.abc import Iterator
from math import isqrt
from typing import IO

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PALETTE = bytes([255, 255, 255, 0, 0, 0, 176, 196, 222])  # a 0 bit, a 1 bit, past the end
_PAST_THE_END = b"\2"
_NO_FILTER = b"\0"
_SMALLEST_SIDE = 512


def square_width(size: int) -> int:
    """The bytes in a row, a power of two, that make the picture about square."""
    return 1 << isqrt(size // 16).bit_length()


def png_pieces(file: IO[bytes], size: int, width: int) -> Iterator[bytes]:
    rows = -(-size // width)
    scale = max(1, _SMALLEST_SIDE // max(rows, 8 * width))
    pixels_of = [
        b"".join(bytes([byte >> shift & 1]) * scale for shift in reversed(range(8)))
        for byte in range(256)
    ]
    pixels_across = 8 * width * scale
    yield _SIGNATURE
    yield _chunk(b"IHDR", struct.pack(">IIBBBBB", pixels_across, rows * scale, 8, 3, 0, 0, 0))
    yield _chunk(b"PLTE", _PALETTE)
    deflate = zlib.compressobj(level=3)
    while row := file.read(width):
        pixels = b"".join([pixels_of[byte] for byte in row]).ljust(pixels_across, _PAST_THE_END)
        if packed := deflate.compress((_NO_FILTER + pixels) * scale):
            yield _chunk(b"IDAT", packed)
    yield _chunk(b"IDAT", deflate.flush())
    yield _chunk(b"IEND", b"")


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
