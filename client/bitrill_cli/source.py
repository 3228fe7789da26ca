"""Reads a file or standard input in bounded pieces, each as soon as it arrives."""

import errno
import os
import stat
import weakref
from collections.abc import Iterable, Iterator

from bitrill_cli.failures import Failure, blaming
from bitrill_cli.terminal import STDIN

CHUNK_SIZE = 1 << 18
LONGEST_MESSAGE = 1 << 16  # one block


class Source:
    def __init__(self, name: str, descriptor: int) -> None:
        self.name = name
        self.descriptor = descriptor
        self.status = os.fstat(descriptor)
        self.size = self.status.st_size if stat.S_ISREG(self.status.st_mode) else None
        self.bytes_read = 0

    @property
    def is_named_file(self) -> bool:
        return self.descriptor != STDIN and self.size is not None

    def chunks(self) -> Iterator[bytes]:
        with blaming(self.name, OSError):
            while chunk := self._read():
                self.bytes_read += len(chunk)
                yield chunk

    def head(self, size: int) -> bytes:
        """The first `size` bytes. Afterwards `bytes_read` is larger if there are more."""
        pieces = []
        for chunk in self.chunks():
            pieces.append(chunk)
            if self.bytes_read > size:
                break
        return b"".join(pieces)[:size]

    def _read(self) -> bytes:
        while True:
            try:
                return os.read(self.descriptor, CHUNK_SIZE)
            except BlockingIOError:  # whoever shares the pipe has made it non-blocking
                import select

                select.select([self.descriptor], [], [])


def open_source(path: str, *, allow_terminal: bool = False) -> Source:
    if path == "-":
        if os.isatty(STDIN) and not allow_terminal:
            raise Failure("standard input is a terminal: name a file, or pipe data in")
        with blaming("stdin", OSError):
            return Source("stdin", STDIN)
    with blaming(path, OSError):
        source = Source(path, os.open(path, os.O_RDONLY))
    # The file is closed with its last reader. After a failed call the client's thread may still
    # be one, and if the number were reused it would take bytes from the next input.
    weakref.finalize(source, os.close, source.descriptor)
    if stat.S_ISDIR(source.status.st_mode):
        raise Failure(f"{path}: {os.strerror(errno.EISDIR)}")
    return source


def split_lines(chunks: Iterable[bytes]) -> Iterator[list[bytes]]:
    """The lines that each chunk completes, with their newlines.

    A line longer than LONGEST_MESSAGE comes in pieces of that size, so that memory is bounded.
    """
    unfinished = b""
    for chunk in chunks:
        text, start, lines = unfinished + chunk, 0, []
        while True:
            limit = start + LONGEST_MESSAGE
            end = text.find(b"\n", start, limit) + 1 or limit
            if end > len(text):
                break
            lines.append(text[start:end])
            start = end
        unfinished = text[start:]
        if lines:
            yield lines
    if unfinished:
        yield [unfinished]
