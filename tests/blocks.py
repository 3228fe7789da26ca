"""Blocks with their markers, for tests that put frames together by hand."""

from bitrill._frames.blocks import FIRST_LONG_MARKER, FIRST_MEDIUM_MARKER, FIRST_SHORT_MARKER
from bitrill._frames.varint import encode_varint


def coded_block(payload):
    size = len(payload)
    if 0 < size <= FIRST_MEDIUM_MARKER and (last := payload[-1]) and not last & 0x1F:
        return bytes([FIRST_SHORT_MARKER + 8 * (size - 1) + (last >> 5)]) + payload[:-1]
    if size < FIRST_MEDIUM_MARKER:
        return bytes([FIRST_SHORT_MARKER + 8 * size]) + payload
    if size < FIRST_SHORT_MARKER:
        return bytes([size]) + payload
    return _long_marker(2 * size) + payload


def stored_block(block):
    return _long_marker(2 * len(block) + 1) + block


def _long_marker(number):
    return bytes([FIRST_LONG_MARKER + (number & 15)]) + encode_varint(number >> 4)
