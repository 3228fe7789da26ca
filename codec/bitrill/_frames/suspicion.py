"""Detects where a new stream may have started inside a torn one.

Any bytes can decode as blocks, so a magic inside a frame is the only sign. It may also be genuine
data, in which case the next checksum clears the suspicion. docs/format/README.md states the rule.
"""

import re
from contextlib import suppress

from bitrill._errors import BitrillError
from bitrill._frames.blocks import FIRST_LONG_MARKER, decode_marker
from bitrill._frames.pieces import CRC_SIZE, MAGIC, MAX_BLOCK, Header
from bitrill._frames.scanner import Block, FrameScanner, is_finished

SIGNATURE = re.compile(MAGIC + rb"\x01[\x01-\x3f][\x00-\x07]")  # with version, coder and flags
_SIGNATURE_SIZE = len(MAGIC) + 3


def shows_its_data(header: Header, stored: bool) -> bool:
    """Whether such a block has original bytes on the wire, where a magic is no surprise."""
    return stored or header.coder.name == "rle"


def original_bytes_in(header: Header, item: bytes, offset: int) -> range:
    """Where an item holds original bytes, if it does. `item` is its first bytes, at `offset`."""
    with suppress(IndexError, BitrillError):
        if item[0] >= FIRST_LONG_MARKER:
            size, stored, _, at = decode_marker(item, 0)
            if size <= MAX_BLOCK and shows_its_data(header, stored):
                return range(offset + at, offset + at + size)
    return range(0)


class Suspicion:
    def __init__(self, scanner: FrameScanner) -> None:
        self.searched = 0  # every magic that starts before this offset has been dealt with
        self.magic: int | None = None  # the offset of the first one that is not cleared
        self._scanner = scanner
        self._is_tear = False  # a whole signature was found where it cannot be original data
        self._in_data = -1  # the offset of the latest magic that starts in original bytes

    @property
    def is_raised(self) -> bool:
        """Whether a magic starts in the items so far, or may yet turn out to."""
        return self.magic is not None or self.searched < self._scanner.offset

    def sees_new_stream(self) -> bool:
        """Whether there is a signature that cannot be original data. Take all items first."""
        header, rest = self._scanner.header, self._scanner.unread()
        if self._is_tear or header is None:
            return self._is_tear
        found = SIGNATURE.search(rest)
        return found is not None and found.start() not in original_bytes_in(header, rest, 0)

    def open_frame(self) -> None:
        self.searched = max(self.searched, self._scanner.frame_offset + len(MAGIC))

    def inspect(self, block: Block | None = None, ahead: int = 0) -> None:
        """Look at the items so far, of which `block` is the last, and `ahead` bytes more."""
        scanner = self._scanner
        end = data_start = scanner.offset + ahead
        if block and scanner.header and shows_its_data(scanner.header, block.stored):
            data_start -= len(block.payload)
        while self.searched < end:
            self.searched = at = scanner.find_magic(self.searched)
            if at >= end:
                return
            if at >= data_start:
                self._in_data = at
            start = scanner.peek(at, _SIGNATURE_SIZE)
            if len(start) < len(MAGIC):
                return
            if self.magic is None:
                self.magic = at
            if at != self._in_data:
                if len(start) < _SIGNATURE_SIZE:
                    return
                self._is_tear |= SIGNATURE.match(start) is not None
            self.searched = end if at >= data_start else at + len(MAGIC)

    def pass_checksum(self) -> None:
        # A checksum that lacks its last byte passes if a magic's first happens to be that byte.
        self.searched = max(self.searched, self._scanner.offset - CRC_SIZE)
        self.magic, self._is_tear = None, False

    def pause(self, last: Block) -> bool:
        """The input stops after `last`, as it does after a message. Return if that clears it."""
        scanner = self._scanner
        if self._is_tear:
            return False
        if self.magic is not None and scanner.header:
            rest = scanner.peek(self.magic, scanner.offset - self.magic)
            if not shows_its_data(scanner.header, last.stored) and is_finished(rest):
                return False
        self.magic = None
        return True
