"""Follows a file's markers to its end, to find its last frame. It looks at no payload."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress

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

ReadAt = Callable[[int, int], bytes]  # takes an offset and a size

# A frame that is data inside another is broken off within a block, so markers that lead on for
# this long are the file's own.
_PROOF = 2 * MAX_BLOCK
_TAIL = 4 * MAX_BLOCK
_LANDMARK = re.compile(bytes([CHECKPOINT]) + b"|" + MAGIC)
# By the size of a block's checksum, and its marker if that is one byte: the whole block's size.
_HOPS = {
    crc_size: bytes(FIRST_MEDIUM_MARKER)
    + bytes(
        1 + decode_marker(bytes([marker]), 0)[0] + crc_size
        for marker in range(FIRST_MEDIUM_MARKER, 256)
    )
    for crc_size in (0, CRC_SIZE)
}


class Trail:
    """Where the markers lead from some offset. A FrameScanner takes twenty times as long."""

    def __init__(self, start: int, is_in_frame: bool = False) -> None:
        self.reach = start
        self.last_frame = None if is_in_frame else start
        self.is_finished = False
        self._crc_size = 0 if is_in_frame else None  # of each block; None between frames
        self._unchecked = 0

    def advance(self, data: bytes, offset: int, met: set[int] | None = None) -> bool:
        """Pass the whole items in `data`, which starts at `offset`, and return True.

        Stop short at a wrong item, or where a trail that shares `met` has been before.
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
                        at = self._pass_checksum(data, at)
                        if met is not None:
                            if at in met:
                                return False
                            met.add(at)
            return True
        except BitrillError:
            return False
        finally:
            self.reach = offset + at

    def torn_frame(self, size: int) -> int | None:
        return None if self.is_finished and self.reach == size else self.last_frame

    def _pass_header(self, data: bytes, at: int, offset: int) -> int:
        if not MAGIC.startswith(data[at : at + len(MAGIC)]):
            raise CorruptDataError
        header, end = Header.decode(data, at + len(MAGIC))
        self.last_frame, self._crc_size = offset + at, CRC_SIZE * header.check_blocks
        return end

    def _pass_blocks(self, data: bytes, at: int, crc_size: int) -> int:
        """One with a long marker, or a run of the others. The last may go beyond `data`."""
        hops, end = _HOPS[crc_size], len(data)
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

    def _pass_checksum(self, data: bytes, at: int) -> int:
        marker, at = data[at], at + 1
        if marker in (END_OF_STREAM, END_OF_FRAME):
            _, at = decode_varint(data, at)
            self._crc_size = None
            self.is_finished = marker == END_OF_STREAM
        elif marker != CHECKPOINT:
            raise CorruptDataError
        self._unchecked = 0
        return at + CRC_SIZE


def torn_frame(read: ReadAt, known: int, size: int) -> int | None:
    """Where the last frame starts, or None if the file is finished. One starts at `known`."""
    if size - known > _TAIL:
        verdicts = set(_verdicts_on(read(size - _TAIL, _TAIL), size - _TAIL))
        if verdicts and all(is_finished for is_finished, _ in verdicts):
            return None
        if len(verdicts) == 1 and (last_frame := verdicts.pop()[1]) is not None:
            return last_frame
        for start in _magics_backwards(read, known, size - _PROOF):
            if (trail := _follow(read, start, size)).reach - start >= _PROOF:
                return trail.torn_frame(size)
    return _follow(read, known, size).torn_frame(size)


def _verdicts_on(tail: bytes, offset: int) -> Iterator[tuple[bool, int | None]]:
    """Follow all that may be a checkpoint or a header early in the tail, up to its end.

    The true markers are among those that get there, so what all of these agree on is true.
    """
    met: set[int] = set()
    for found in _LANDMARK.finditer(tail, 0, _TAIL - _PROOF - MAX_BLOCK // 2):
        trail = Trail(offset + found.start(), is_in_frame=found[0] != MAGIC)
        if trail.advance(tail, offset, met):
            yield trail.is_finished and trail.reach == offset + _TAIL, trail.last_frame


def _follow(read: ReadAt, start: int, size: int) -> Trail:
    trail, offset = Trail(start), -1
    while offset < trail.reach < size:
        offset = trail.reach
        if not trail.advance(read(offset, _TAIL), offset):
            break
    return trail


def _magics_backwards(read: ReadAt, first: int, last: int) -> Iterator[int]:
    for end in range(last, first, -_TAIL):
        start = max(end - _TAIL, first + 1)
        data = read(start, end - start + len(MAGIC) - 1)
        found = len(data)
        while (found := data.rfind(MAGIC, 0, found)) >= 0:
            yield start + found
