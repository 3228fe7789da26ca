"""Finds the frames of a file from their markers, without decoding them."""

import re
from bisect import bisect
from collections.abc import Callable, Iterator

from bitrill._frames.pieces import CHECKPOINT, CRC_SIZE, MAGIC, MAX_BLOCK
from bitrill._frames.trail import Trail

ReadAt = Callable[[int, int], bytes]  # takes an offset and a size

# A frame that is only data inside another frame is interrupted by a marker within one block. So a
# chain of valid markers that is this long must belong to the file itself.
_PROOF = 2 * MAX_BLOCK
_TAIL = 4 * MAX_BLOCK
_LANDMARK = re.compile(bytes([CHECKPOINT]) + b"|" + MAGIC)
_MOST_GROWTH = 8  # a block of one byte takes up to this many, with its marker and checksum


def torn_frame(read: ReadAt, known: int, size: int) -> int | None:
    """Return where the torn last frame starts, or None if the file ends with a finished stream.

    `known` is an offset at which a frame is known to start.
    """
    if size - known > _TAIL:
        verdicts = set(_verdicts_on(read(size - _TAIL, _TAIL), size - _TAIL))
        if verdicts and all(is_finished for is_finished, _ in verdicts):
            return None
        if len(verdicts) == 1 and (last_frame := verdicts.pop()[1]) is not None:
            return last_frame
    trail = last_frames(read, known, size)
    return None if trail.is_finished and trail.reach == size else trail.last_frame


def last_frames(read: ReadAt, known: int, size: int) -> Trail:
    """A trail over the file's last frames. It stops early if one of them is broken."""
    for start in _magics_backwards(read, known, size - _PROOF):
        _follow(trail := Trail(start), read, size)
        if trail.reach - start >= _PROOF:
            return trail
    _follow(trail := Trail(known), read, size)
    return trail


class FrameIndex:
    """The places between frames where a reader can start. It is built as far as seeks need."""

    def __init__(self, read: ReadAt) -> None:
        self._read = read
        self._trail: Trail | None = Trail(0)
        self._places = [(0, 0, False)]

    def place_before(self, target: int) -> tuple[int, int, bool]:
        """The last place at or before `target`, which is an offset in the original bytes.

        Return its original offset, its compressed offset, and whether a frame must follow.
        """
        while self._trail is not None:
            original, compressed, _ = self._places[-1]
            reach = self._trail.reach
            if original > target or reach - compressed > _MOST_GROWTH * (target - original):
                break
            self._extend(self._trail)
            if self._trail is not None and self._trail.reach == reach:
                break
        return self._places[bisect(self._places, target, key=lambda place: place[0]) - 1]

    def _extend(self, trail: Trail) -> None:
        if not _follow(trail, self._read, trail.reach + 1):
            self._trail = None
        for frame in trail.frames:
            # It may be a torn frame with a new stream after it, which only decoding can tell.
            if any(_magics_backwards(self._read, frame.start, frame.end)):
                self._trail = None
                return
            self._places.append((self._places[-1][0] + frame.length, frame.end, frame.more))
        trail.frames.clear()


def _verdicts_on(tail: bytes, offset: int) -> Iterator[tuple[bool, int | None]]:
    """Follow the markers from each possible checkpoint or header early in the file's tail.

    For each chain that reaches the end, yield whether the stream is finished and where its last
    frame starts. If all chains agree, they are right, and we need not search for the start of a
    long frame.
    """
    met: set[int] = set()
    for found in _LANDMARK.finditer(tail, 0, _TAIL - _PROOF - MAX_BLOCK // 2):
        trail = Trail(offset + found.start(), is_in_frame=found[0] != MAGIC)
        if trail.advance(tail, offset, met):
            yield trail.is_finished and trail.reach == offset + _TAIL, trail.last_frame


def _follow(trail: Trail, read: ReadAt, end: int) -> bool:
    """Extend the trail to `end` or to the end of the file. Return False at an invalid item."""
    before = -1
    while before < trail.reach < end:
        before, offset = trail.reach, max(trail.reach - CRC_SIZE, 0)
        if not trail.advance(read(offset, _TAIL), offset):
            return False
    return True


def _magics_backwards(read: ReadAt, first: int, last: int) -> Iterator[int]:
    """Where each magic starts, after `first` and before `last`."""
    for end in range(last, first, -_TAIL):
        start = max(end - _TAIL, first + 1)
        data = read(start, end - start + len(MAGIC) - 1)
        found = len(data)
        while (found := data.rfind(MAGIC, 0, found)) >= 0:
            yield start + found
