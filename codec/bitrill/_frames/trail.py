"""Follows the markers of a stream to find its frames. It decodes no block."""

from contextlib import suppress
from typing import NamedTuple

from bitrill._errors import BitrillError, CorruptDataError
from bitrill._frames.blocks import FIRST_LONG_MARKER, FIRST_MEDIUM_MARKER, decode_marker
from bitrill._frames.pieces import (
    CHECKPOINT,
    CRC_SIZE,
    END_OF_FRAME,
    END_OF_STREAM,
    MAGIC,
    MAX_BLOCK,
    Header,
)
from bitrill._frames.varint import decode_varint

# By the size of a block's checksum, and its marker if that is one byte: the whole block's size.
HOPS = {
    crc_size: bytes(FIRST_MEDIUM_MARKER)
    + bytes(
        1 + decode_marker(bytes([marker]), 0)[0] + crc_size
        for marker in range(FIRST_MEDIUM_MARKER, 256)
    )
    for crc_size in (0, CRC_SIZE)
}


class Frame(NamedTuple):
    start: int
    end: int
    length: int  # of its original bytes, as its end marker says
    more: bool


class Trail:
    """Where the markers lead from some offset. A FrameScanner takes twenty times as long."""

    def __init__(self, start: int, is_in_frame: bool = False) -> None:
        self.reach = start
        self.frames: list[Frame] = []  # the whole ones that it has passed
        self.last_frame = None if is_in_frame else start
        self.is_finished = False
        self._crc_size = 0 if is_in_frame else None  # of each block; None between frames
        self._unchecked = 0
        self._header_end = start

    def advance(self, data: bytes, offset: int, met: set[int] | None = None) -> bool:
        """Pass the whole items in `data`, which starts at `offset`, and return True.

        `data` must include the four bytes before `reach`, if it is inside a frame. Return False
        at a wrong item, or where a trail that shares `met` has been before.
        """
        at = self.reach - offset
        try:
            with suppress(IndexError):
                while at < len(data):
                    self.is_finished = False
                    if self._crc_size is None:
                        at = self._pass_header(data, at, offset)
                    elif data[at] >= FIRST_LONG_MARKER:
                        at = self._pass_blocks(data, at, self._crc_size)
                    else:
                        at = self._pass_checksum(data, at, offset)
                        if met is not None:
                            if at in met:
                                return False
                            met.add(at)
            return True
        except BitrillError:
            return False
        finally:
            self.reach = offset + at

    def _pass_header(self, data: bytes, at: int, offset: int) -> int:
        if not MAGIC.startswith(data[at : at + len(MAGIC)]):
            raise CorruptDataError
        header, end = Header.decode(data, at + len(MAGIC))
        self.last_frame, self._crc_size = offset + at, CRC_SIZE * header.check_blocks
        self._header_end = offset + end
        return end

    def _pass_blocks(self, data: bytes, at: int, crc_size: int) -> int:
        """One with a long marker, or a run of the others. The last may go beyond `data`."""
        hops, end = HOPS[crc_size], len(data)
        if hops[data[at]]:
            while at < end and (hop := hops[data[at]]):
                at += hop
            return at
        size, stored, _, at = decode_marker(data, at)
        # No payload is longer than its data, of which a checksum covers at most a block.
        self._unchecked = size if crc_size else self._unchecked + size
        if self._unchecked > MAX_BLOCK or (stored and not size):
            raise CorruptDataError
        return at + size + crc_size

    def _pass_checksum(self, data: bytes, at: int, offset: int) -> int:
        marker, self._unchecked = data[at], 0
        if marker == CHECKPOINT:
            return at + 1 + CRC_SIZE
        if marker not in (END_OF_STREAM, END_OF_FRAME):
            raise CorruptDataError
        length, crc_at = decode_varint(data, at + 1)
        if (end := crc_at + CRC_SIZE) > len(data):
            raise IndexError
        # An end marker repeats its last block's checksum, so junk cannot be mistaken for the rest
        # of one.
        has_checked_block = self._crc_size and offset + at > self._header_end
        if has_checked_block and data[crc_at:end] != data[at - CRC_SIZE : at]:
            raise CorruptDataError
        if self.last_frame is not None:
            self.frames.append(Frame(self.last_frame, offset + end, length, marker == END_OF_FRAME))
        self._crc_size, self.is_finished = None, marker == END_OF_STREAM
        return end
