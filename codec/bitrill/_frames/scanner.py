"""Cuts a stream into headers, blocks, checkpoints and ends, without decoding any block."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from bitrill._errors import (
    BitrillError,
    CorruptDataError,
    ReservedValueError,
    TrailingDataError,
    TruncatedError,
    UnknownFormatError,
)
from bitrill._frames.blocks import FIRST_LONG_MARKER, decode_marker
from bitrill._frames.pieces import (
    CHECKPOINT,
    CRC_SIZE,
    END_OF_FRAME,
    END_OF_STREAM,
    MAGIC,
    MAX_BLOCK,
    Header,
    find_magic,
)
from bitrill._frames.varint import decode_varint

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

UNIX_Z_MAGIC = b"\x1f\x9d"
_LARGE_PAYLOAD = 4096  # is not copied, unless its buffer may change
_LOOK_BEHIND = 16  # enough for a header, or for a CRC and a magic
_OTHER_FORMATS = {
    b"\x1f\x8b": "a gzip file",
    b"\x28\xb5\x2f\xfd": "a zstd file",
    b"\xfd7zX": "an xz file",
    b"BZh": "a bzip2 file",
    b"PK\x03\x04": "a zip file",
    b"PK\x05\x06": "a zip file",
    b"\x04\x22\x4d\x18": "an lz4 file",
    b"\xb1RCB": "a Bitrill codebook",
}


class Block(NamedTuple):
    payload: bytes | bytearray | memoryview
    stored: bool
    crc: int | None  # of the frame so far, where every block is checked


class Checkpoint(NamedTuple):
    crc: int


class End(NamedTuple):
    length: int
    crc: int
    more: bool


class UnixZ:
    """The input is a .Z file, which has no frames. `FrameScanner.unread` holds its start."""


Item = Header | Block | Checkpoint | End | UnixZ


class FrameScanner:
    def __init__(self, offset: int = 0) -> None:
        """`offset` is where in the whole input the first byte lies."""
        self.header: Header | None = None  # of the frame that is open
        self.frame_offset = 0  # where in the whole input the latest header starts
        self._data: bytes | bytearray = b""
        self._at = 0
        self._dropped = offset
        self._behind = b""  # the last bytes that were dropped
        self._last_end: End | None = None

    @property
    def offset(self) -> int:
        """Where in the whole input the next item starts."""
        return self._dropped + self._at

    @property
    def is_drained(self) -> bool:
        """Whether the input so far ends where an item does."""
        return self._at == len(self._data)

    def unread(self) -> bytes:
        return bytes(self._data[self._at :])

    def feed(self, data: ReadableBuffer) -> Iterator[Item]:
        """Take more input, and return the whole items that are waiting."""
        self.add(data)
        return iter(self.next_item, None)

    def add(self, data: ReadableBuffer) -> None:
        if not (view := memoryview(data)).nbytes:
            return
        self.drop_read()
        if not self._data:
            self._data = data if type(data) is bytes else view.tobytes()
            return
        if isinstance(self._data, bytes):
            self._data = bytearray(self._data)
        self._data += view if view.c_contiguous else view.tobytes()

    def drop_read(self) -> None:
        """Free the input that has been scanned."""
        data, at = self._data, self._at
        if not at:
            return
        self._behind = (self._behind + data[max(at - _LOOK_BEHIND, 0) : at])[-_LOOK_BEHIND:]
        self._data = bytearray(memoryview(data)[at:]) if at < len(data) else b""
        self._dropped += at
        self._at = 0

    def skip(self, size: int, end: End | None = None) -> None:
        """Count blocks, or a frame up to `end`, that were read elsewhere while it was drained."""
        self._last_end = end or self._last_end
        self._dropped += size
        self._behind = b""

    def peek(self, offset: int, size: int) -> bytes:
        """Up to `size` bytes of the input. Of the dropped bytes, only the last few remain."""
        at = offset - self._dropped
        if at >= 0:
            return bytes(self._data[at : at + size])
        return (self._behind[at:] + self._data[:size])[:size] if -at <= len(self._behind) else b""

    def find_magic(self, offset: int) -> int:
        """Find a magic from `offset`, or a partial one at the end. If none, return the end."""
        behind = self._dropped - offset
        if behind > 0:
            found = find_magic(self.peek(offset, behind + len(MAGIC) - 1), 0)
            if found < behind:
                return offset + found
        return self._dropped + find_magic(self._data, max(-behind, 0))

    def next_item(self) -> Item | None:
        """The next whole item, or None until more input comes."""
        data, at = self._data, self._at
        if at == len(data):
            return None
        try:
            if self.header is None:
                return self._read_header()
            if data[at] < FIRST_LONG_MARKER:
                return self._read_control(data[at], at + 1)
            size, stored, last_bits, at = decode_marker(data, at)
            if size > MAX_BLOCK or (stored and not size):
                raise CorruptDataError(f"the block at byte {self.offset} claims {size} bytes")
            end = at + size
            if self.header.check_blocks:
                crc = self._read_crc(end)
            elif end <= len(data):
                crc, self._at = None, end
            else:
                return None
            if size > _LARGE_PAYLOAD and type(data) is bytes:
                return Block(memoryview(data)[at:end], stored, crc)
            return Block(data[at:end] + last_bits, stored, crc)
        except IndexError:
            return None

    def finish(self) -> None:
        """Raise unless the input ended where a stream may. Every item must have been taken."""
        rest = self.unread()
        if self.header is None and not MAGIC.startswith(rest[: len(MAGIC)]):
            raise self._not_a_frame(rest)
        if self.header is not None or rest:
            size = self.offset + len(rest)
            raise TruncatedError(f"truncated input: it ends inside a frame, at byte {size}")
        if self._last_end is None:
            raise TruncatedError("truncated input: it is empty")
        if self._last_end.more:
            raise TruncatedError("truncated input: its last frame says that another follows")

    def _read_header(self) -> Header | UnixZ | None:
        start = bytes(self._data[self._at : self._at + len(MAGIC)])
        if self._last_end is None and start.startswith(UNIX_Z_MAGIC):
            return UnixZ()
        if len(start) < len(MAGIC):
            return None
        if start != MAGIC:
            raise self._not_a_frame(start)
        self.header, end = Header.decode(self._data, self._at + len(MAGIC))
        self.frame_offset, self._at = self.offset, end
        return self.header

    def _read_control(self, marker: int, at: int) -> Checkpoint | End:
        if marker == CHECKPOINT:
            return Checkpoint(self._read_crc(at))
        if marker not in (END_OF_STREAM, END_OF_FRAME):
            raise ReservedValueError(f"reserved marker {marker} at byte {self.offset}")
        length, at = decode_varint(self._data, at)
        self._last_end = End(length, self._read_crc(at), more=marker == END_OF_FRAME)
        self.header = None
        return self._last_end

    def _read_crc(self, at: int) -> int:
        """Read the checksum that ends an item, and move past the item."""
        end = at + CRC_SIZE
        if end > len(self._data):
            raise IndexError
        self._at = end
        return int.from_bytes(self._data[at:end], "little")

    def _not_a_frame(self, start: bytes) -> BitrillError:
        if self._last_end is not None:
            if self._last_end.more:
                return CorruptDataError(f"another frame must start at byte {self.offset}")
            return TrailingDataError(f"trailing junk after the stream, from byte {self.offset}")
        for magic, name in _OTHER_FORMATS.items():
            if start.startswith(magic):
                return UnknownFormatError(f"this is {name}, not a Bitrill stream or a .Z file")
        return UnknownFormatError("not a Bitrill stream or a .Z file")


def is_finished(data: bytes) -> bool:
    """Whether `data` has the shape of finished streams. Its checksums are not tested."""
    scanner = FrameScanner()
    try:
        if any(isinstance(item, UnixZ) for item in scanner.feed(data)):
            return False
        scanner.finish()
    except BitrillError:
        return False
    return True


def check_format(start: bytes) -> None:
    """Raise unless an input that starts with these bytes may be a stream."""
    if not start or not MAGIC.startswith(start[: len(MAGIC)]):
        scanner = FrameScanner()
        scanner.add(start)
        scanner.finish()
