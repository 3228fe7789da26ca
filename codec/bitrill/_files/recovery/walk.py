"""Reads one frame that may be torn or damaged, and keeps what no checksum has passed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from bitrill._errors import BitrillError
from bitrill._files.recovery.window import Window
from bitrill._frames.pieces import Header
from bitrill._frames.reader import FrameReader
from bitrill._frames.scanner import Block, Checkpoint, End, FrameScanner, Item

if TYPE_CHECKING:
    from bitrill._coders.common.kernel import Kernel

KernelOpener = Callable[[Header], "Kernel"]


class Unchecked(NamedTuple):
    """A whole block, and the frame's length and CRC after it."""

    start: int
    end: int
    data: bytes
    stored: bool
    # Almost any bytes decode, but an encoder makes only one payload of them, and seldom that one.
    is_genuine: bool
    length: int
    crc: int


class Walk:
    def __init__(self, window: Window, start: int, open_kernel: KernelOpener) -> None:
        self.window = window
        self.open_kernel = open_kernel
        self.start = start
        self.stop = start  # where the last whole item ends
        self.header: Header | None = None
        self.end: End | None = None
        self.fault: BitrillError | None = None  # None, without `end`, if the input ran out
        self.blocks: list[Unchecked] = []
        # An empty block that stands for all up to the last checksum, or up to the header's end.
        self.checked = Unchecked(start, start, b"", False, True, 0, 0)
        self._scanner = FrameScanner(start)
        self._fed = start

    @property
    def reach(self) -> int:
        """Where the item that failed ends, or if that is unknown, starts."""
        return self._scanner.offset

    def steps(self) -> Iterator[bytes]:
        """Go on by one item each time, and yield whatever a checksum has passed with it."""
        try:
            header = self._next_item()
            if not isinstance(header, Header):
                return
            reader = FrameReader(self.open_kernel(header), self._scanner)
            encoder = self.open_kernel(header)
            self.header = header
            yield self._pass_checksum(reader)
            while self.end is None and (item := self._next_item()):
                if isinstance(item, Block):
                    self._read_block(item, reader, encoder)
                    yield b"" if item.crc is None else self._pass_checksum(reader)
                elif isinstance(item, Checkpoint | End):
                    reader.verify(item)
                    self.end = item if isinstance(item, End) else None
                    yield self._pass_checksum(reader)
        except BitrillError as fault:
            self.fault = fault

    def _next_item(self) -> Item | None:
        while (item := self._scanner.next_item()) is None:
            if not (data := self.window.read_some(self._fed)):
                return None
            self._scanner.add(data)
            self._fed += len(data)
        return item

    def _read_block(self, block: Block, reader: FrameReader, encoder: Kernel) -> None:
        data = reader.decode(block)
        is_genuine = block.crc is not None or encoder.encode(data) == block.payload or block.stored
        start, self.stop, frame = self.stop, self.reach, reader.frame
        self.blocks.append(
            Unchecked(start, self.stop, data, block.stored, is_genuine, frame.length, frame.crc)
        )

    def _pass_checksum(self, reader: FrameReader) -> bytes:
        self.stop = stop = self.reach
        self.checked = Unchecked(
            stop, stop, b"", False, True, reader.frame.length, reader.frame.crc
        )
        passed, self.blocks = self.blocks, []
        return b"".join(block.data for block in passed)
