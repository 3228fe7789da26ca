"""Reads a file or standard input in bounded pieces, each as soon as it arrives."""

import errno
import os
import stat
import weakref
from collections.abc import Iterable, Iterator

from bitrill_cli.console.failures import Failure, blaming
from bitrill_cli.console.terminal import STDIN

CHUNK_SIZE = 1 << 18
LONGEST_MESSAGE = 1 << 16  # one block


class Source:
    def __init__(self, name: str, descriptor: int) -> None:
        self.name = name
        self.descriptor = descriptor
        self.status = os.fstat(descriptor)
        self.size = self.status.st_size if stat.S_ISREG(self.status.st_mode) else None
        self.bytes_read = 0
        self.has_lost_data = False  # it was damaged, and --recover continued past the damage

    @property
    def is_named_file(self) -> bool:
        return self.descriptor != STDIN and self.size is not None

    @property
    def is_live(self) -> bool:
        """Whether it is a pipe, a socket or a serial line, whose bytes can be read only once."""
        return self.size is None and not stat.S_ISBLK(self.status.st_mode)

    def chunks(self) -> Iterator[bytes]:
        while chunk := self.read():
            yield chunk

    def head(self, size: int) -> bytes:
        """The first `size` bytes. Afterwards `bytes_read` is larger if there are more."""
        pieces = []
        for chunk in self.chunks():
            pieces.append(chunk)
            if self.bytes_read > size:
                break
        return b"".join(pieces)[:size]

    def read(self, size: int = CHUNK_SIZE) -> bytes:
        with blaming(self.name, OSError):
            while True:
                try:
                    chunk = os.read(self.descriptor, size)
                except BlockingIOError:  # whoever shares the pipe has made it non-blocking
                    import select

                    select.select([self.descriptor], [], [])
                else:
                    self.bytes_read += len(chunk)
                    return chunk


def open_source(path: str, *, allow_terminal: bool = False) -> Source:
    if path == "-":
        if os.isatty(STDIN) and not allow_terminal:
            raise Failure("standard input is a terminal: name a file, or pipe data in")
        with blaming("stdin", OSError):
            return Source("stdin", STDIN)
    with blaming(path, OSError):
        source = Source(path, os.open(path, os.O_RDONLY))
    # Close the file only when nothing refers to it. After a failed call, the client's thread may
    # still be reading, and if the descriptor were reused it would read the next input.
    weakref.finalize(source, os.close, source.descriptor)
    if stat.S_ISDIR(source.status.st_mode):
        raise Failure(f"{path}: {os.strerror(errno.EISDIR)}")
    return source


def split_lines(chunks: Iterable[bytes], *, live: bool = False) -> Iterator[list[bytes]]:
    """Yield the lines that each chunk completes, with their endings: LF, CRLF or CR.

    A line longer than LONGEST_MESSAGE comes in pieces of that size, so that memory is bounded. With
    `live`, a line that ends in CR is yielded without waiting to see whether LF follows.
    """
    ends = (b"\n", b"\r") if live else b"\n"
    unfinished = b""
    for chunk in chunks:
        lines = (unfinished + chunk).splitlines(keepends=True)
        if max(map(len, lines), default=0) > LONGEST_MESSAGE:
            lines = [
                line[start : start + LONGEST_MESSAGE]
                for line in lines
                for start in range(0, len(line), LONGEST_MESSAGE)
            ]
        is_whole = not lines or lines[-1].endswith(ends) or len(lines[-1]) == LONGEST_MESSAGE
        unfinished = b"" if is_whole else lines.pop()
        if lines:
            yield lines
    if unfinished:
        yield [unfinished]
