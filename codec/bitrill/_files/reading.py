"""A compressed file that is open for reading."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable
from functools import partial
from operator import index
from typing import IO, TYPE_CHECKING, AnyStr, TypeVar

from bitrill._codebooks.lookup import CodebookSource, Shelf
from bitrill._files.base import CompressedFile, can, warn
from bitrill._files.buffer import ALL, Buffer
from bitrill._files.expanded import READ_SIZE, Expanded, Recovered, Settings
from bitrill._streams.expander import DEFAULT_MAX_MEMORY, Expander

if TYPE_CHECKING:
    from _typeshed import StrOrBytesPath, WriteableBuffer

    from bitrill._files.recovery import Loss

Result = TypeVar("Result", bytes, int)


class Reader(CompressedFile):
    """Not a BufferedReader, since NumPy and others read those directly through `fileno`."""

    __slots__ = ("_buffer",)  # a slot is faster to look up, and this one is used for every line
    mode = "rb"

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
        self._buffer = Buffer(
            Recovered(source, settings, partial(_note, self.losses, source))
            if recover
            else Expanded(source, settings)
        )

    @property
    def raw(self) -> io.RawIOBase:
        return _Raw(self)

    def detach(self) -> io.RawIOBase:
        self._open_file()
        return self.raw

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return can(self._open_file(), "seekable")

    def read(self, size: int | None = -1, /) -> bytes:
        """With a size, return the data before an error, and let the next call raise the error."""
        return self._use(Buffer.read, _limit(size))

    def read1(self, size: int = -1, /) -> bytes:
        return self._use(Buffer.read1, _limit(size))

    def readline(self, size: int | None = -1, /) -> bytes:
        if size == -1:
            for line in self._buffer.lines:
                return line
        return self._use(Buffer.readline, _limit(size))

    def __next__(self) -> bytes:
        # Unlike a method call, a `for` loop lets no other thread or signal handler run before the
        # return.
        for line in self._buffer.lines:
            return line
        if line := self._use(Buffer.readline, ALL):
            return line
        raise StopIteration

    def readlines(self, hint: int | None = -1, /) -> list[bytes]:
        return read_lines(self, hint, self._buffer)

    def peek(self, size: int = 0, /) -> bytes:
        return self._use(Buffer.peek, max(index(size), READ_SIZE))

    def tell(self) -> int:
        with self._lock:
            self._open_file()
            return self._buffer.tell()

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        """Whole frames are skipped. Only the frame that holds the new position is decoded."""
        target = index(offset)
        if whence == io.SEEK_CUR:
            target += self.tell()
        elif whence == io.SEEK_END:
            target += self._use(Buffer.seek, ALL)
        elif whence != io.SEEK_SET:
            raise ValueError(f"whence must be 0, 1 or 2, not {whence!r}")
        return self._use(Buffer.seek, max(target, 0))

    def flush(self) -> None:
        self._open_file()

    def close(self) -> None:
        with self._lock:
            if self._busy:
                raise self._reentered()
            if not self.closed:
                self._release_file()
                self._buffer.close()

    def _use(self, method: Callable[[Buffer, int], Result], number: int) -> Result:
        is_inside = False
        try:
            with self._lock:
                if self._busy:
                    raise self._reentered()
                if self.closed:
                    self._open_file()
                is_inside = self._busy = True
                try:
                    result = method(self._buffer, number)
                    if self._buffer.source.harmless is not None:
                        self._buffer.forget_error()
                    return result
                finally:
                    self._busy = False
        except BaseException as error:
            if is_inside and error is not self._buffer.source.harmless:
                self._buffer.lose(error)
            if is_inside:
                self._buffer.forget_error()
            raise


class _Raw(io.RawIOBase):
    """What a BufferedReader has as its `raw`. Here it shares the reader's position."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        for name in ("close", "fileno", "readable", "seek", "seekable", "tell"):
            setattr(self, name, getattr(reader, name))

    def __del__(self) -> None:
        """Do nothing, so that collecting this object does not close the reader."""

    @property
    def closed(self) -> bool:
        return self._reader.closed

    @property
    def name(self) -> str:
        return self._reader.name

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        return self._reader.readinto1(buffer)


def _limit(size: int | None) -> int:
    return ALL if size is None or (size := index(size)) < 0 else size


def read_lines(file: Iterable[AnyStr], hint: int | None, buffer: Buffer) -> list[AnyStr]:
    """Like `readlines`, but if an exception discards lines, later reads fail too."""
    lines: list[AnyStr] = []
    room = _limit(hint) or ALL
    try:
        for line in file:
            lines.append(line)
            if (room := room - len(line)) < 0:
                break
    except BaseException as error:
        if not lines:
            raise
        if not isinstance(error, BlockingIOError):
            buffer.lose(error)
            raise
    return lines


def _note(losses: list[Loss], file: object, loss: Loss) -> None:
    # After a seek back, the same loss is found again.
    if not losses or loss.end > losses[-1].end or loss not in losses:
        losses.append(loss)
        warn(file, loss)
