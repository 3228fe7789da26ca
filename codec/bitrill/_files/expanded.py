"""The original bytes of a compressed file, piece by piece."""

from __future__ import annotations

import copy
import errno
import io
import select
from collections.abc import Callable, Generator, Iterator
from typing import IO, TYPE_CHECKING, TypedDict

from bitrill._codebooks.lookup import Shelf
from bitrill._errors import BitrillError
from bitrill._files.base import can, descriptor_of, read_at, wait_for
from bitrill._files.pauses import idle_test, pause_test
from bitrill._streams.expander import Expander

if TYPE_CHECKING:
    from bitrill._files.frames import FrameIndex
    from bitrill._files.recovery import Loss

READ_SIZE = 1 << 17


class Settings(TypedDict):
    codebooks: Shelf
    max_output: int | None
    max_memory: int | None


class Expanded:
    def __init__(self, file: IO[bytes], settings: Settings) -> None:
        # The latest exception that is known to have lost no data. Any other may have lost some.
        self.harmless: BaseException | None = None
        self._file = file
        self._settings = settings
        self._descriptor = descriptor_of(file)
        self._start = file.tell() if can(file, "seekable") else None
        self._index: FrameIndex | None = None
        self._begin()

    def read(self) -> bytes:
        """Return the next piece, which is empty only at the end of the file."""
        self.harmless = None
        try:
            return self._expand()
        except BitrillError as error:
            self.harmless = error
            raise

    def rewind(self) -> None:
        if self._start is None:
            problem = "cannot seek back: the underlying file cannot seek"
            self.harmless = io.UnsupportedOperation(problem)
            raise self.harmless
        self._file.seek(self._start)
        self._begin()

    def jump(self, target: int, position: int) -> int | None:
        """Go to the last frame boundary up to `target`, if that lies beyond `position`.

        Return that boundary. All three are offsets in the original bytes.
        """
        from bitrill._files.frames import FrameIndex

        if (start := self._start) is None:
            return None
        file, limit = self._file, self._settings["max_output"]
        index = self._index or FrameIndex(lambda offset, size: read_at(file, start + offset, size))
        self._index, here = None, file.tell()  # an interrupt could leave the index half extended
        original, compressed, more = index.place_before(
            target if limit is None else min(target, limit)
        )
        self._index = index
        if original <= position:
            file.seek(here)
            return None
        file.seek(start + compressed)
        self._begin()
        self._expander.skip_frames(compressed, original, more)
        return original

    def close(self) -> None:
        self.harmless = None  # its traceback refers to this object, which would make a cycle
        self._expander.close()

    def _begin(self) -> None:
        self._arrived: list[bytes | None] = []
        self._expander = Expander(
            **self._settings, live=self._start is None, has_paused=pause_test(self._descriptor)
        )

    def _expand(self) -> bytes:
        expander, data = self._expander, b""
        while not data:
            compressed = b""
            if expander.needs_input and not (compressed := self._read_chunk()):
                expander.end_input()
                if expander.needs_input:
                    expander.finish()
                    break
            data = expander.expand(compressed, READ_SIZE)
        return data

    def _read_chunk(self) -> bytes:
        file = self._file
        # read1 returns what a pipe has now, so flushed lines arrive at once.
        chunk = self._wait(getattr(file, "read1", file.read), READ_SIZE)
        if chunk == b"" and isinstance(file, io.BufferedIOBase):
            # Unlike read1, this tells "not ready" apart from end of file.
            chunk = self._wait(file.read, 1)
        if chunk is None:
            self.harmless = BlockingIOError(errno.EAGAIN, "the file has no data ready")
            raise self.harmless
        return chunk

    def _wait(self, read: Callable[[int], bytes | None], size: int) -> bytes | None:
        """Call `read`, so that an interrupt while waiting on a pipe loses no data."""
        try:
            if not self._arrived:
                # No signal handler runs between these two calls, as one may before an assignment.
                self._arrived.extend(map(read, [size]))
        except BaseException as error:
            # A file that is written in Python may have lost bytes of its own to an interrupt.
            if self._descriptor is not None or isinstance(error, OSError):
                self.harmless = error
            raise
        return self._arrived.pop()


class Recovered(Expanded):
    """Reads past damage. It waits for a file that is not ready."""

    _failure: BitrillError | None

    def __init__(self, file: IO[bytes], settings: Settings, report: Callable[[Loss], None]) -> None:
        self._report = report
        super().__init__(file, settings)

    def jump(self, target: int, position: int) -> None:
        """Never skip frames, since only decoding shows how many bytes a damaged frame yields."""

    def close(self) -> None:
        self.harmless = self._failure = None
        self._pieces.close()

    def _begin(self) -> None:
        from bitrill._files.recovery import recover

        self._arrived = []
        self._pieces: Generator[bytes, None, None] = recover(
            self._chunks(), self._report, **self._settings, is_paused=idle_test(self._descriptor)
        )
        self._failure = None

    def _expand(self) -> bytes:
        if self._failure is not None:
            raise copy.copy(self._failure)
        try:
            return next(filter(None, self._pieces), b"")
        except BaseException as error:
            self.harmless = None  # it has ended the generator
            self._failure = copy.copy(error) if isinstance(error, BitrillError) else None
            raise

    def _chunks(self) -> Iterator[bytes]:
        while True:
            try:
                if not (chunk := self._read_chunk()):
                    return
                yield chunk
            except BlockingIOError:
                wait_for(self._file, select.POLLIN)
