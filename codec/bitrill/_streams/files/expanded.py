"""The original bytes of a compressed file, as a raw stream for a BufferedReader."""

from __future__ import annotations

import errno
import io
import select
from collections.abc import Callable, Iterator
from typing import IO, TYPE_CHECKING, TypedDict

from bitrill._codebooks.lookup import Shelf
from bitrill._errors import BitrillError
from bitrill._streams.expander import Expander
from bitrill._streams.files.base import can, descriptor_of, wait_for
from bitrill._streams.pauses import pause_test

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

    from bitrill._streams.recovery import Loss

READ_SIZE = 1 << 17


class Settings(TypedDict):
    codebooks: Shelf
    max_output: int | None
    max_memory: int | None


class Expanded(io.RawIOBase):
    """A BufferedReader drops what it has gathered when a read raises. So an error that the next
    read would meet again is passed off as the end, and left in `stop`.
    """

    closed = False  # not a property, since the BufferedReader asks at every line

    def __init__(self, file: IO[bytes], settings: Settings) -> None:
        self.stop: Exception | None = None
        self._file = file
        self._settings = settings
        self._start = file.tell() if can(file, "seekable") else None
        self._begin()

    def close(self) -> None:
        self.closed = True

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True  # forwards, at least

    def read(self, size: int = -1, /) -> bytes:
        self.stop = None
        try:
            return self._take(size)
        except (BitrillError, BlockingIOError) as error:
            self.stop = error
            return b""

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        with memoryview(buffer) as view, view.cast("B") as target:
            data = self.read(len(target))
            target[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self.read(READ_SIZE), b""))

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if whence == io.SEEK_END:
            while self._take(READ_SIZE):
                pass
        target = offset if whence == io.SEEK_SET else self._position + offset
        if target < self._position:
            if self._start is None:
                raise io.UnsupportedOperation("cannot seek back: the file beneath cannot seek")
            self._file.seek(self._start)
            self._begin()
        while target > self._position and self._take(min(target - self._position, READ_SIZE)):
            pass
        return self._position

    def _begin(self) -> None:
        self._position = 0
        self._expander = Expander(
            **self._settings,
            live=self._start is None,
            has_paused=pause_test(descriptor_of(self._file)),
        )

    def _take(self, size: int) -> bytes:
        data = self._expand(size) if size else b""
        self._position += len(data)
        return data

    def _expand(self, size: int) -> bytes:
        expander, data = self._expander, b""
        while not data:
            compressed = b""
            if expander.needs_input and not (compressed := self._read_chunk()):
                expander.end_input()
                if expander.needs_input:
                    expander.finish()
                    break
            data = expander.expand(compressed, size)
        return data

    def _read_chunk(self) -> bytes:
        file = self._file
        # read1 returns what a pipe has now, so flushed lines arrive at once.
        chunk: bytes | None = getattr(file, "read1", file.read)(READ_SIZE)
        if chunk == b"" and isinstance(file, io.BufferedIOBase):
            chunk = file.read(1)  # unlike read1, it tells "not ready" from the end
        if chunk is None:
            raise BlockingIOError(errno.EAGAIN, "the file has no data ready")
        return chunk


class Recovered(Expanded):
    """It waits for a file that is not ready, as it waits for each checksum."""

    def __init__(self, file: IO[bytes], settings: Settings, report: Callable[[Loss], None]) -> None:
        self._report = report
        super().__init__(file, settings)

    def _begin(self) -> None:
        from bitrill._streams.recovery import recover

        self._position = 0
        self._pieces = filter(None, recover(self._chunks(), self._report, **self._settings))
        self._piece = io.BytesIO()
        self._failure: BaseException | None = None

    def _expand(self, size: int) -> bytes:
        if self._failure is not None:
            raise self._failure
        if data := self._piece.read(size):
            return data
        try:
            self._piece = io.BytesIO(next(self._pieces, b""))
        except BaseException as failure:
            self._failure = failure
            raise
        return self._piece.read(size)

    def _chunks(self) -> Iterator[bytes]:
        while True:
            try:
                if not (chunk := self._read_chunk()):
                    return
                yield chunk
            except BlockingIOError:
                wait_for(self._file, select.POLLIN)
