"""A compressed file that is open for reading text."""

import io
from collections.abc import Callable
from operator import index

from bitrill._files.buffer import AFTER_A_LAST_LINE, DEFERRED, Buffer
from bitrill._files.reading import Reader, read_lines

_read, _readline = io.TextIOWrapper.read, io.TextIOWrapper.readline


class TextReader(io.TextIOWrapper):
    """Unlike a plain TextIOWrapper, this never silently skips text after an exception."""

    __slots__ = ("_bytes",)  # a slot is faster to look up, and this one is used for every line

    def __init__(
        self, reader: Reader, encoding: str | None, errors: str | None, newline: str | None
    ) -> None:
        super().__init__(reader, encoding, errors, newline)
        self._bytes: Buffer = reader._buffer

    def read(self, size: int | None = -1, /) -> str:
        return self._gather(_read, -1 if size is None else index(size))

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        return self._gather(_readline, index(size))

    def readlines(self, hint: int | None = -1, /) -> list[str]:  # type: ignore[override]
        return read_lines(self, hint, self._bytes)

    def __next__(self) -> str:  # type: ignore[override]
        unread = self._bytes
        try:  # `_gather` is inlined here, since calling it would add a third to a short line's time
            unread.is_gathering = True
            line = _readline(self)
            unread.is_gathering = False
            if unread.stop is not None:
                self._judge(line, unread.stop, is_line=True)
        except BaseException as error:
            self._fail(error)
            raise
        if line:
            return line
        raise StopIteration

    def _gather(self, read: Callable[[io.TextIOWrapper, int], str], size: int) -> str:
        unread = self._bytes
        try:
            unread.is_gathering = True
            text = read(self, size)
            unread.is_gathering = False
            if unread.stop is not None:
                self._judge(text, unread.stop, is_line=read is _readline)
        except BaseException as error:
            self._fail(error)
            raise
        return text

    def _judge(self, text: str, stop: BaseException, is_line: bool) -> None:
        """Raise the exception that stopped the read, unless the text can be returned first."""
        self._bytes.check()
        self._bytes.stop = None
        try:
            if not text:
                raise stop
            is_part = is_line and not text.endswith(("\n", "\r"))
            if not isinstance(stop, AFTER_A_LAST_LINE if is_part else DEFERRED):
                self._bytes.lose(stop)
                raise stop
            self._bytes.forget_error()
        finally:
            del stop  # its traceback refers to this frame

    def _fail(self, error: BaseException) -> None:
        unread = self._bytes
        unread.is_gathering = False
        is_harmless = error is unread.source.harmless
        unread.forget_error()
        if not isinstance(error, UnicodeError):
            if not is_harmless:
                unread.lose(error)
        elif (stop := unread.stop) is not None:  # that exception cut a character short
            unread.lose(stop)
            try:
                raise stop from None
            finally:
                del stop, error
