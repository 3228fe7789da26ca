"""What readers and writers of compressed files have in common."""

from __future__ import annotations

import errno
import io
import os
import select
import stat
from contextlib import suppress
from typing import IO, TYPE_CHECKING

from bitrill._streams.guarded import Guarded
from bitrill._text import printable

if TYPE_CHECKING:
    from _typeshed import StrOrBytesPath


class CompressedFile(Guarded, io.BufferedIOBase):
    """Closes the underlying file only if it opened that file itself."""

    mode: str
    _file: IO[bytes] | None = None
    _owned = False
    closed = True  # an attribute rather than a property, since a text file reads it for every line

    def __repr__(self) -> str:
        name = getattr(self._file, "name", None)
        return f"<bitrill file mode={self.mode!r}{'' if name is None else f' {name=}'}>"

    @property
    def name(self) -> str:
        return self._open_file().name

    def fileno(self) -> int:
        return self._open_file().fileno()

    def _attach(self, file: StrOrBytesPath | IO[bytes], action: str) -> IO[bytes]:
        if isinstance(file, str | bytes | os.PathLike):
            self._file, self._owned = io.FileIO(os.fspath(file), action), True
        elif isinstance(file, io.TextIOBase):
            raise TypeError("file must be open in binary mode, not in text mode")
        elif hasattr(file, "read" if action == "r" else "write"):
            self._file = file
        else:
            raise TypeError(f"file must be a path or a binary file, not {type(file).__name__}")
        self.closed = False
        return self._file

    def _open_file(self) -> IO[bytes]:
        if self._file is None:
            raise ValueError("I/O operation on closed file")
        return self._file

    def _release_file(self) -> None:
        file, self._file, self.closed = self._file, None, True
        if file is not None and self._owned:
            file.close()


def can(file: object, ability: str) -> bool:
    """Call `seekable` or `readable`. An error, as from a member of a tar stream, means no."""
    try:
        return bool(getattr(file, ability)())
    except (AttributeError, OSError):
        return False


def descriptor_of(file: IO[bytes]) -> int | None:
    """The descriptor, if reading it gives the file object's own bytes. A gzip file's does not."""
    is_buffer = isinstance(file, io.BufferedReader | io.BufferedWriter | io.BufferedRandom)
    raw = getattr(file, "raw", None) if is_buffer else file
    return raw.fileno() if isinstance(raw, io.FileIO) else None


def paths_to(file: IO[bytes]) -> list[str]:
    """The paths that lead to this open file, if it is a regular one."""
    descriptor = descriptor_of(file)
    if descriptor is None or not stat.S_ISREG((own := os.fstat(descriptor)).st_mode):
        return []
    paths = []
    for path in (f"/proc/self/fd/{descriptor}", file.name):
        with suppress(OSError):
            if not isinstance(path, int) and os.path.samestat(os.stat(path), own):
                paths.append(os.fsdecode(path))
    return paths


def warn(file: object, *messages: object) -> None:
    """Log each message that is not empty, with the file's name."""
    for message in filter(None, messages):
        import logging

        name = printable(str(getattr(file, "name", "compressed file")))
        logging.getLogger("bitrill").warning("%s: %s", name, message)


def read_at(file: IO[bytes], offset: int, size: int) -> bytes:
    file.seek(offset)
    data = b""
    while len(data) < size and (more := file.read(size - len(data))):
        data += more
    return data


def wait_for(file: IO[bytes], event: int) -> None:
    """Sleep until a non-blocking file is ready."""
    poll = select.poll()
    try:
        poll.register(file, event)
    except (TypeError, OSError):
        raise BlockingIOError(errno.EAGAIN, "the file is not ready, and has no fileno") from None
    poll.poll()


def write_all(file: IO[bytes], output: bytes) -> None:
    while output:
        try:
            written: int | None = file.write(output)
        except BlockingIOError as error:
            written = getattr(error, "characters_written", 0)
        else:
            if written == len(output) or not isinstance(file, io.RawIOBase):
                return  # only an unbuffered file may take less than all
        output = output[written or 0 :]
        if not written:
            wait_for(file, select.POLLOUT)


def flush_all(file: IO[bytes]) -> None:
    while True:
        try:
            getattr(file, "flush", bool)()
            return
        except BlockingIOError:
            wait_for(file, select.POLLOUT)
