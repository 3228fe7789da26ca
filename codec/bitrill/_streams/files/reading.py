"""A compressed file that is open for reading."""

from __future__ import annotations

import io
import os
from collections.abc import Callable
from functools import partial
from typing import IO, TYPE_CHECKING, TypeVar

from bitrill._codebooks.lookup import CodebookSource, Shelf
from bitrill._errors import BitrillError, TruncatedError
from bitrill._streams.expander import DEFAULT_MAX_MEMORY, Expander
from bitrill._streams.files.base import CompressedFile, can, descriptor_of
from bitrill._streams.files.expanded import READ_SIZE, Expanded, Recovered, Settings

if TYPE_CHECKING:
    from _typeshed import StrOrBytesPath, WriteableBuffer

    from bitrill._streams.recovery import Loss

Result = TypeVar("Result", bytes, str, int)
_LINE_FEED = ord("\n")


class Reader(CompressedFile):
    """Not itself a BufferedReader, which NumPy and others would read through `fileno`."""

    __slots__ = ("_buffer",)  # found faster, at every line
    mode = "rb"
    _is_gathering = False

    def __init__(
        self,
        file: StrOrBytesPath | IO[bytes],
        *,
        codebooks: CodebookSource = None,
        max_output: int | None = None,
        max_memory: int | None = DEFAULT_MAX_MEMORY,
        recover: bool = False,
    ) -> None:
        super().__init__()
        shelf = Shelf(codebooks)
        settings = Settings(codebooks=shelf, max_output=max_output, max_memory=max_memory)
        Expander(**settings)  # checks them
        self.losses: list[Loss] = []
        source = self._attach(file, "r")
        self._raw = (
            Recovered(source, settings, partial(_note, self.losses, getattr(source, "name", "")))
            if recover
            else Expanded(source, settings)
        )
        self._buffer = io.BufferedReader(self._raw, READ_SIZE)

    def readable(self) -> bool:
        self._open_file()
        return True

    def seekable(self) -> bool:
        return can(self._open_file(), "seekable")

    def read(self, size: int | None = -1, /) -> bytes:
        """With a size, it stops short of an error, which the next call raises."""
        if size is not None and size >= 0:
            return self._buffer.read(size) or self._at_stop(b"", size)
        data = self._buffer.read()
        if data and isinstance(self._raw.stop, BlockingIOError):
            return data
        return self._at_stop(data)

    def read1(self, size: int = -1, /) -> bytes:
        data = self._buffer.read1(size)
        return data if data or self._is_gathering else self._at_stop(b"", size)

    def readline(self, size: int | None = -1, /) -> bytes:
        line = self._buffer.readline(size)
        if self._raw.stop is None or line.endswith(b"\n") or len(line) == size:
            return line
        return self._last_line(line)

    def __next__(self) -> bytes:
        line = self._buffer.readline()
        if (line and line[-1] == _LINE_FEED) or self._last_line(line):
            return line
        raise StopIteration

    def peek(self, size: int = 0, /) -> bytes:
        return self._buffer.peek(size) or self._at_stop(b"")

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        return self._buffer.readinto(buffer) or self._at_stop(0, memoryview(buffer).nbytes)

    def tell(self) -> int:
        self._open_file()
        return self._buffer.tell()

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        """As in gzip files, seeking expands what it skips, and going back starts again."""
        return self._buffer.seek(offset, whence)

    def flush(self) -> None:
        self._open_file()

    def close(self) -> None:
        if not self.closed:
            self._buffer.close()
            self._release_file()

    def as_text(
        self, encoding: str | None, errors: str | None, newline: str | None
    ) -> io.TextIOWrapper:
        descriptor = descriptor_of(self._open_file())
        blocks = self.seekable() if descriptor is None else os.get_blocking(descriptor)
        return (_Text if blocks else _NonBlockingText)(self, encoding, errors, newline)

    def _gather(self, read: Callable[[int], str], size: int) -> str:
        """A TextIOWrapper drops what it has gathered when `read1` raises, so that comes after."""
        self._is_gathering = True
        try:
            return read(size) or self._at_stop("", size)
        except UnicodeDecodeError:
            if isinstance(self._raw.stop, BitrillError):  # which has cut a character short
                raise self._raw.stop from None
            raise
        finally:
            self._is_gathering = False

    def _last_line(self, line: Result) -> Result:
        # A part of a line must not pass for a whole one.
        is_part = isinstance(self._raw.stop, TruncatedError)
        return self._at_stop(line) if is_part or not line else line

    def _at_stop(self, result: Result, size: int = -1) -> Result:
        if size and self._raw.stop is not None:
            raise self._raw.stop
        return result


class _Text(io.TextIOWrapper):
    buffer: Reader

    def read(self, size: int | None = -1, /) -> str:
        if size is None or size < 0:
            return super().read()
        return self.buffer._gather(super().read, size)


class _NonBlockingText(_Text):
    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        line = self.buffer._gather(super().readline, size)
        if not line or line.endswith(("\n", "\r")) or len(line) == size:
            return line
        return self.buffer._last_line(line)


def _note(losses: list[Loss], name: object, loss: Loss) -> None:
    import logging

    if not losses or loss.end > losses[-1].end or loss not in losses:  # as after seeking back
        losses.append(loss)
        logging.getLogger("bitrill").warning("%s: %s", name or "recovery", loss)
