"""The marker that starts a block, and says how long it is. docs/format/README.md specifies it.

A message often codes to a few bytes, so its marker is a large share of it. So the marker of a short
block also carries the payload's last bits, where they are three or fewer.
"""

from bitrill._frames.varint import decode_varint

FIRST_LONG_MARKER = 8  # plus the lowest four bits of a number; a varint has the rest
FIRST_MEDIUM_MARKER = 24  # from here, the marker is the payload's size
FIRST_SHORT_MARKER = 64  # plus eight times the whole bytes, plus the last three bits

_SHORT_SIZES = range(FIRST_MEDIUM_MARKER)
_LAST_BYTES = [b"", *(bytes([bits << 5]) for bits in range(1, 8))]

# For a marker that is one byte: how many bytes follow it, and what completes the payload.
_ONE_BYTE_MARKERS: list[tuple[int, bytes] | None] = [
    *[None] * FIRST_MEDIUM_MARKER,
    *[(size, b"") for size in range(FIRST_MEDIUM_MARKER, FIRST_SHORT_MARKER)],
    *[(size, last) for size in _SHORT_SIZES for last in _LAST_BYTES],
]


def decode_marker(data: bytes | bytearray, at: int) -> tuple[int, bool, bytes, int]:
    """Return how many bytes follow, whether they are stored, what completes them, and their start.

    The marker must be a block's. Raises IndexError if `data` ends first.
    """
    marker = data[at]
    if (short := _ONE_BYTE_MARKERS[marker]) is not None:
        return short[0], False, short[1], at + 1
    high, at = (data[at + 1], at + 2) if data[at + 1] < 0x80 else decode_varint(data, at + 1)
    number = 16 * high + marker - FIRST_LONG_MARKER
    return number >> 1, number & 1 == 1, b"", at
