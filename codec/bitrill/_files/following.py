"""Reads a log as it grows, as `tail -F` does: by its name, across rotation and restarts."""

import io
import os
import stat
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, NoReturn

from bitrill._codebooks.lookup import CodebookSource
from bitrill._errors import BitrillError
from bitrill._files.base import read_at
from bitrill._files.frames import last_frames
from bitrill._files.recovery import Loss, Recovery
from bitrill._files.recovery.walk import Point
from bitrill._files.tail import refuse_other_formats
from bitrill._frames.pieces import CRC_SIZE, MAX_BLOCK, encode_crc

_LAST_LINES = 10
_SECONDS_BETWEEN_POLLS = 0.1
# Each read repeats this many bytes, to detect that the file was truncated and rewritten.
_OVERLAP = 64
# The limit on buffered output, and so on the "last lines" of data without newlines.
_MOST_HELD = 1 << 20


class _RewrittenError(Exception):
    """Bytes that were read are no longer in the file."""


class _Place(NamedTuple):
    """How far the output has got."""

    frame: int = 0
    checked: Point = Point(0)
    given: Point = Point(0)


class Follower:
    """Passes a log's last lines to `write`, and then all that is added to it.

    Damage is skipped. `report` is told of it, and of what happens to the file.
    """

    _file: io.FileIO

    def __init__(
        self,
        path: str,
        write: Callable[[bytes], object],
        report: Callable[[object], object],
        codebooks: CodebookSource,
        max_memory: int | None,
    ) -> None:
        self._path, self._write, self._report = path, write, report
        self._codebooks, self._max_memory = codebooks, max_memory
        self._output = bytearray()
        self._offset = 0  # of the next read
        # Of the data before this offset, only the last lines are shown.
        self._old_size: int | None = None
        self._place = _Place()
        self._is_missing = False

    def run(self) -> NoReturn:
        is_first = True
        while True:
            while self._named_file() is None:
                is_first = False
                time.sleep(_SECONDS_BETWEEN_POLLS)
            try:
                # Without the flag, opening a FIFO would wait for its writer.
                descriptor = os.open(self._path, os.O_RDONLY | os.O_NONBLOCK)
            except FileNotFoundError:
                continue
            with io.FileIO(descriptor) as self._file:
                refuse_other_formats(self._file)
                self._place = self._before_last_lines() if is_first else _Place()
                self._read_file()
            is_first = False
            self._report("the file has been replaced: following the new one")

    def _named_file(self) -> os.stat_result | None:
        try:
            status = os.stat(self._path)
        except FileNotFoundError:
            if not self._is_missing:
                self._report("no such file: waiting for it to appear")
            self._is_missing = True
            return None
        if not stat.S_ISREG(status.st_mode):
            raise BitrillError("only a regular file can be followed")
        self._is_missing = False
        return status

    def _before_last_lines(self) -> _Place:
        """Return the start of a frame that is early enough to include the last lines."""
        self._old_size = size = self._size()
        trail = last_frames(partial(read_at, self._file), 0, size)
        start, lengths = trail.last_frame or 0, list[int]()
        for frame in reversed(trail.frames):
            if len(lengths) >= _LAST_LINES or sum(lengths) >= MAX_BLOCK:
                break
            start = frame.start
            lengths += [frame.length] if frame.length else []
        return _Place(start, Point(start), Point(start))

    def _read_file(self) -> None:
        """Follow the open file, and return when another file has taken its name."""
        while True:
            try:
                return self._read_from(self._place)
            except _RewrittenError:
                # A writer that restarts cuts off only what follows the last whole block.
                if not self._still_holds(self._place):
                    self._report("the file has been truncated: following it from its start")
                    self._place = _Place()
            finally:
                self._flush()

    def _read_from(self, place: _Place) -> None:
        """The model needs the whole frame, so it is decoded from its start."""
        self._offset = place.frame
        recovery = Recovery(
            self._chunks(), self._codebooks, self._max_memory, place.frame, self._is_paused
        )
        for found in recovery:
            walk = recovery.walk
            if isinstance(found, Loss):
                self._flush()
                if walk.fault and walk.lacks_model:
                    raise walk.fault
                self._report(found)
                continue
            known = place.given.length if walk.start == place.frame else 0
            if (new := walk.given.length - known) > 0:
                self._output += found[-new:]
                self._place = _Place(walk.start, walk.checked, walk.given)
            if len(self._output) > 2 * _MOST_HELD:
                self._flush()

    def _chunks(self) -> Iterator[bytes]:
        """Yield the file's data as it grows, until another file has taken its name."""
        seen, is_replaced = b"", False
        while True:
            if self._old_size is not None and self._offset >= self._old_size:
                self._end_last_lines()
            self._flush()
            size = MAX_BLOCK if self._old_size is None else self._old_size - self._offset
            start = self._offset - len(seen)
            data = os.pread(self._file.fileno(), len(seen) + min(size, MAX_BLOCK), start)
            if not data.startswith(seen) or self._size() < (self._old_size or self._offset):
                self._end_last_lines()
                raise _RewrittenError
            if chunk := data[len(seen) :]:
                self._offset += len(chunk)
                seen = data[-_OVERLAP:]
                yield chunk
            elif is_replaced:
                return
            elif not (is_replaced := self._is_replaced()):
                time.sleep(_SECONDS_BETWEEN_POLLS)

    def _is_replaced(self) -> bool:
        """While the new file is empty, the writer may still be using the old one."""
        named = self._named_file()
        own = os.fstat(self._file.fileno())
        return named is not None and named.st_size > 0 and not os.path.samestat(named, own)

    def _is_paused(self) -> bool:
        return self._offset >= (self._size() if self._old_size is None else self._old_size)

    def _still_holds(self, place: _Place) -> bool:
        checked = place.checked
        crc = read_at(self._file, checked.offset - CRC_SIZE, CRC_SIZE) if checked.length else None
        return self._size() >= place.given.offset and crc in (None, encode_crc(checked.crc))

    def _size(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def _end_last_lines(self) -> None:
        self._flush()
        self._old_size = None

    def _flush(self) -> None:
        """Write the buffered output.

        While still reading old data, keep only its last lines instead.
        """
        if self._old_size is not None:
            lines = self._output[-_MOST_HELD:].splitlines(keepends=True)
            self._output = bytearray().join(lines[-_LAST_LINES:])
        elif self._output:
            output, self._output = bytes(self._output), bytearray()
            self._write(output)
