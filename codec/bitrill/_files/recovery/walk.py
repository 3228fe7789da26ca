"""Reads one frame that may be torn or damaged."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from bitrill._errors import BitrillError
from bitrill._files.recovery.window import Window
from bitrill._frames.pieces import CRC_SIZE, MAGIC, Header
from bitrill._frames.reader import FrameReader
from bitrill._frames.scanner import Block, Checkpoint, End, FrameScanner
from bitrill._frames.suspicion import SIGNATURE, original_bytes_in

if TYPE_CHECKING:
    from bitrill._coders.common.kernel import Kernel

KernelOpener = Callable[[Header], "Kernel"]
_LONGEST_MARKER = 3


class Point(NamedTuple):
    """An offset between two items, with the length and CRC of the frame's data up to there."""

    offset: int
    length: int = 0
    crc: int = 0


class Walk:
    """Decodes one frame as far as it can. It has a model in memory only while `steps` runs."""

    def __init__(self, window: Window, start: int, open_kernel: KernelOpener) -> None:
        self.window = window
        self.open_kernel = open_kernel
        self.start = start
        self.header: Header | None = None
        self.end: End | None = None
        self.fault: BitrillError | None = None  # if both this and `end` are None, the input ran out
        self.lacks_model = False  # the fault is not damage but, for example, a missing codebook
        self.checked = Point(start)  # after the last checksum that passed, or after the header
        self.given = self.checked  # after the last block that `steps` has yielded
        self.held: list[tuple[bytes, Point]] = []  # the whole blocks after that
        self._item_starts = [start]  # of each item after `checked`, the unfinished one included
        self._scanner = FrameScanner(start)
        self._fed = start

    @property
    def reach(self) -> int:
        """Where the walk stopped: after the item that failed, or before one that was unreadable."""
        return self._scanner.offset if self.fault or self.end else self._fed

    @property
    def stop(self) -> int:
        """Where the last whole item ends."""
        return self._item_starts[-1]

    @property
    def unchecked_from(self) -> int:
        """The first offset at which a new stream could start."""
        # A checksum that lacks its last byte passes if a magic's first happens to be that byte.
        return self.checked.offset - CRC_SIZE if self.checked.length else self.start + 1

    def steps(self) -> Iterator[bytes]:
        """Yield the data that each checksum verifies, and on a pipe what precedes a pause."""
        reader = None
        try:
            while self.end is None:
                item = self._scanner.next_item()
                if item is None:
                    if self.window.is_paused_at(self._fed):
                        unchecked = self.window.read(self.unchecked_from, self._fed)
                        if self._has_new_stream(unchecked):
                            return
                        if self.held and MAGIC not in unchecked:
                            yield self._give()
                    if not self._feed():
                        return
                elif isinstance(item, Header):
                    self.header = item
                    self._item_starts = [self._scanner.offset]
                elif isinstance(item, Block | Checkpoint | End):
                    reader = reader or self._open()
                    if self._take(item, reader):
                        yield self._give()
        except BitrillError as fault:
            self.fault = copy.copy(fault)  # without its traceback, which holds the model

    def original_bytes(self) -> list[range]:
        """Where the blocks since the last checksum hold original bytes, and so may hold a magic."""
        if (header := self.header) is None:
            return []
        ranges = (
            original_bytes_in(header, self.window.peek(start, start + _LONGEST_MARKER), start)
            for start in self._item_starts
        )
        return list(filter(None, ranges))

    def _has_new_stream(self, unchecked: bytes) -> bool:
        starts = [self.unchecked_from + found.start() for found in SIGNATURE.finditer(unchecked)]
        shown = self.original_bytes() if starts else []
        return any(all(start not in each for each in shown) for start in starts)

    def _feed(self) -> bool:
        data = self.window.read_some(self._fed)
        self._scanner.add(data)
        self._fed += len(data)
        return bool(data)

    def _open(self) -> FrameReader:
        assert self.header is not None
        self.lacks_model = True
        reader = FrameReader(self.open_kernel(self.header), self._scanner)
        self.lacks_model = False
        self.checked = self.given = Point(self.stop)
        return reader

    def _take(self, item: Block | Checkpoint | End, reader: FrameReader) -> bool:
        """Decode or verify an item. Return whether it has a checksum, which has then passed."""
        data = b""
        if isinstance(item, Block):
            data = reader.decode(item)
        else:
            reader.verify(item)
        point = Point(self._scanner.offset, reader.frame.length, reader.frame.crc)
        self.held.append((data, point))
        if item.crc is None:
            self._item_starts.append(point.offset)
            return False
        self.checked, self._item_starts = point, [point.offset]
        self.end = item if isinstance(item, End) else None
        return True

    def _give(self) -> bytes:
        held, self.held = self.held, []
        self.given = held[-1][1]
        return b"".join([data for data, _ in held])
