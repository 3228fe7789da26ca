"""Compressed files as Python file objects."""

from __future__ import annotations

import builtins
import io
import os
import threading
from typing import IO, TYPE_CHECKING, Any, Literal, overload

from bitrill._errors import OptionError
from bitrill._streams.compressor import Compressor
from bitrill._streams.expander import Expander
from bitrill._text import normalise, quote

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, StrOrBytesPath, WriteableBuffer

_READ_SIZE = 1 << 17
_READ_KEYWORDS = {"codebooks", "max_output", "max_memory"}


@overload
def open(
    file: StrOrBytesPath | IO[bytes],
    /,
    mode: Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"] = "rb",
    **settings: Any,
) -> io.BufferedIOBase: ...
@overload
def open(
    file: StrOrBytesPath | IO[bytes],
    /,
    mode: Literal["rt", "wt", "xt", "at"],
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **settings: Any,
) -> io.TextIOWrapper: ...
def open(
    file: StrOrBytesPath | IO[bytes],
    /,
    mode: str = "rb",
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **settings: Any,
) -> io.BufferedIOBase | io.TextIOWrapper:
    """Open a compressed file by its path, or wrap a binary file object, which then stays open.

    `mode` is r, w, x or a, and binary unless it ends in t. Other keywords are those of
    `Decompressor` for reading and of `Compressor` for writing.
    """
    action, kind = mode[:1], mode[1:]
    if action not in ("r", "w", "x", "a") or kind not in ("", "b", "t"):
        raise ValueError(f"invalid mode {quote(mode)}: use r, w, x or a, then b or t")
    if kind != "t" and (encoding, errors, newline) != (None, None, None):
        raise ValueError("encoding, errors and newline need a text mode")
    if kind == "t":
        encoding = io.text_encoding(encoding)
        # Fail on a bad argument now, before a file is emptied.
        io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)

    binary: io.BufferedIOBase
    if action == "r":
        if misplaced := sorted(settings.keys() - _READ_KEYWORDS):
            raise OptionError(
                f"{misplaced[0]} is not for reading, which takes codebooks, max_output, max_memory"
            )
        binary = io.BufferedReader(_Reader(file, settings), _READ_SIZE)
    else:
        if misplaced := sorted(settings.keys() & _READ_KEYWORDS):
            raise OptionError(f"{misplaced[0]} is for reading; writing takes coder and codebook")
        binary = _Writer(file, action, settings)
    if kind == "t":
        return io.TextIOWrapper(binary, encoding, errors, newline)
    return binary


class _Wrapper(io.IOBase):
    """Closes the file beneath it only if it opened that file."""

    _file: IO[bytes] | None = None
    _owned = False

    def _attach(self, file: StrOrBytesPath | IO[bytes], action: str) -> IO[bytes]:
        if isinstance(file, str | bytes | os.PathLike):
            self._file, self._owned = builtins.open(file, action + "b"), True  # noqa: SIM115
        elif hasattr(file, "read" if action == "r" else "write"):
            self._file = file
        else:
            raise TypeError(f"file must be a path or a binary file, not {type(file).__name__}")
        return self._file

    def _open_file(self) -> IO[bytes]:
        if self._file is None:
            raise ValueError("I/O operation on closed file")
        return self._file

    @property
    def name(self) -> str:
        return self._open_file().name

    def fileno(self) -> int:
        return self._open_file().fileno()

    def close(self) -> None:
        file, self._file = self._file, None
        try:
            if file is not None and self._owned:
                file.close()
        finally:
            super().close()


class _Reader(_Wrapper, io.RawIOBase):
    def __init__(self, file: StrOrBytesPath | IO[bytes], settings: dict[str, Any]) -> None:
        self._expander = Expander(**settings)
        self._position = 0
        source = self._attach(file, "r")
        # read1 returns what a pipe has now, so flushed lines arrive at once.
        self._read = getattr(source, "read1", source.read)
        self._start = source.tell() if self.seekable() else 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return bool(getattr(self._open_file(), "seekable", bool)())

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        with memoryview(buffer) as view, view.cast("B") as target:
            data = self._next(len(target))
            target[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self._next(_READ_SIZE), b""))

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        """As in gzip files, seeking expands what it skips, and going back starts again."""
        if whence == io.SEEK_END:
            while self._next(_READ_SIZE):
                pass
        target = offset if whence == io.SEEK_SET else self._position + offset
        if target < self._position:
            self._open_file().seek(self._start)
            self._expander = self._expander.restarted()
            self._position = 0
        while target > self._position and self._next(min(target - self._position, _READ_SIZE)):
            pass
        return self._position

    def _next(self, size: int) -> bytes:
        data = b""
        while size and not data:
            compressed = b""
            if self._expander.needs_input and not (compressed := self._read(_READ_SIZE)):
                self._expander.finish()
                break
            data = self._expander.expand(compressed, size)
        self._position += len(data)
        return data


class _Writer(_Wrapper, io.BufferedIOBase):
    def __init__(
        self, file: StrOrBytesPath | IO[bytes], action: str, settings: dict[str, Any]
    ) -> None:
        self._lock = threading.RLock()
        self._compressor = Compressor(**settings)
        self._is_unix_z = normalise(settings.get("format", "")) == "z"
        if self._is_unix_z and action == "a":
            raise OptionError("nothing can be appended to a .Z file")
        self._position = 0
        self._attach(file, action)

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def write(self, data: ReadableBuffer, /) -> int:
        size = memoryview(data).nbytes
        with self._lock:
            self._send(data, Compressor.CONTINUE)
            self._position += size
        return size

    def flush(self) -> None:
        """Make everything written so far decodable, which a .Z file does not allow."""
        with self._lock:
            if self._file is not None or self.closed:
                if not self._is_unix_z:
                    self._send(b"", Compressor.FLUSH_BLOCK)
                getattr(self._open_file(), "flush", bool)()

    def close(self) -> None:
        with self._lock:
            try:
                if self._file is not None:
                    self._send(b"", Compressor.FLUSH_FRAME)
            finally:
                super().close()

    def _send(self, data: ReadableBuffer, mode: int) -> None:
        file = self._open_file()
        output = self._compressor.compress(data, mode)
        while output:
            written = file.write(output)
            # Only an unbuffered file may take less than all.
            output = output[written:] if isinstance(file, io.RawIOBase) else b""
