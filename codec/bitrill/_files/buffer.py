"""Buffers the expanded bytes that have not been read yet.

We cannot use a BufferedReader. When its source raises, it drops the bytes that it has gathered, and
later reads silently continue after the gap.
"""

import copy
import io
import sys

from bitrill._errors import BitrillError, TrailingDataError
from bitrill._files.expanded import Expanded

# The next read raises these errors again, so the bytes before them can be returned first.
DEFERRED = (BitrillError, BlockingIOError)
# After these errors, an unterminated last line is still returned. After any other, it would be a
# partial line that looks complete.
AFTER_A_LAST_LINE = (TrailingDataError, BlockingIOError)
ALL = sys.maxsize


class Buffer:
    """Not thread-safe. After any exception other than `source.harmless`, call `lose`."""

    stop: BaseException | None
    _start: int
    _ready: io.BytesIO
    _tail: bytes

    def __init__(self, source: Expanded) -> None:
        self.source = source
        # A text file drops what it has gathered when `read1` raises. So while it is gathering,
        # `read1` reports a harmless exception as end of file, and saves it in `stop`. A failure
        # that lost data stays in `stop`.
        self.is_gathering = False
        self._clear(None)

    def read(self, size: int) -> bytes:
        data = self._ready.read(size)
        if len(data) < size:
            self._fill(data, size, BlockingIOError if size == ALL else DEFERRED)
            data = self._ready.read(size)
        return data

    def read1(self, size: int) -> bytes:
        if not (data := self._ready.read(size)) and size:
            try:
                self._fill(b"", 1)
            except BaseException as error:
                if not self.is_gathering or error is not self.source.harmless:
                    raise
                self.stop = error
            data = self._ready.read(size)
        return data

    def readline(self, size: int) -> bytes:
        line = self._ready.readline(size)
        if not line.endswith(b"\n") and len(line) < size:
            self._fill(line, size, AFTER_A_LAST_LINE, is_for_line=True)
            line = self._ready.readline(size)
        return line

    def peek(self, size: int) -> bytes:
        data = self.read1(size)
        self._ready.seek(-len(data), io.SEEK_CUR)
        return (data + self._tail)[:size]

    def tell(self) -> int:
        self.check()
        return self._start + self._ready.tell()

    def seek(self, target: int) -> int:
        if target < self._start or self._failure is not None:
            self.source.rewind()
            self._clear(None)
        at_hand = self._start + len(self._ready.getvalue()) + len(self._tail)
        if target > at_hand and (boundary := self.source.jump(target, at_hand)) is not None:
            self._clear(None)
            self._start = boundary
        while target > (end := self._start + self._ready.seek(0, io.SEEK_END)):
            if not self.read1(1):
                return end
        return self._start + self._ready.seek(target - self._start)

    def lose(self, cause: BaseException) -> None:
        """Make every later read fail instead of skipping bytes, until a seek restarts reading."""
        if not isinstance(cause, BitrillError):
            cause = BitrillError(f"output was lost: a read failed with {type(cause).__name__}")
        if self._failure is None and not self._ready.closed:
            self._clear(copy.copy(cause))

    def forget_error(self) -> None:
        """Call it once an error is handled, since its traceback keeps the reader and its model."""
        if not self.is_gathering:
            self.source.harmless = None

    def check(self) -> None:
        if self._failure is not None:
            raise copy.copy(self._failure)

    def close(self) -> None:
        self._clear(None)
        self._ready.close()
        self.source.close()

    def _clear(self, failure: BaseException | None) -> None:
        self._failure = self.stop = failure
        self._start = 0  # where `_ready` starts
        self._ready = io.BytesIO()
        self._tail = b""  # follows `_ready`
        # The same as `_ready` if that ends with a newline, and otherwise empty.
        self.lines = self._ready

    def _fill(
        self,
        taken: bytes,
        size: int,
        deferred: type[Exception] | tuple[type[Exception], ...] = (),
        is_for_line: bool = False,
    ) -> None:
        """Put back what was `taken`, and read on until `size` bytes or a line are ready."""
        start = self.tell() - len(taken)
        parts = [taken, self._tail]
        held, cut = len(taken) + len(self._tail), 0
        try:
            while held < size and not cut and (piece := self.source.read()):
                held += len(piece)
                cut = piece.rfind(b"\n") + 1 if is_for_line else 0
                parts += [piece[:cut], piece[cut:]] if cut else [piece]
        except deferred as error:
            if not held or error is not self.source.harmless:
                raise
        finally:
            self._tail = parts.pop() if cut else b""
            self._start, self._ready = start, io.BytesIO(b"".join(filter(None, parts)))
            self.lines = self._ready if cut else io.BytesIO()
