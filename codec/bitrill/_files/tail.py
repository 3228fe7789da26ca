"""Closes a torn frame at a file's end, so that another stream can follow."""

import io
import os
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import IO

from bitrill._codebooks.lookup import CodebookSource
from bitrill._errors import BitrillError, UnknownFormatError
from bitrill._files.base import descriptor_of, write_all
from bitrill._files.trails import torn_frame
from bitrill._frames.pieces import MAGIC, MAX_BLOCK
from bitrill._frames.scanner import UNIX_Z_MAGIC, Block, FrameScanner, UnixZ, check_format


def mend(file: IO[bytes], codebooks: CodebookSource, known: int = 0) -> None:
    """Leave the file empty or with a finished stream at its end, and the position there.

    A frame may be `known` to start at some offset. A file that is refused stays as it was.
    """
    size = file.seek(0, io.SEEK_END)
    if not size:
        return
    start = _read(file, 0, len(MAGIC))
    if start.startswith(UNIX_Z_MAGIC):
        raise UnknownFormatError("this is a .Z file, to which nothing can be appended")
    check_format(start)
    if _read(file, known, len(MAGIC)) != MAGIC:
        known = 0
    if (last_frame := torn_frame(partial(_read, file), known, size)) is not None:
        _close_frame(file, last_frame, size, codebooks)
    file.seek(0, io.SEEK_END)


def has_data(file: IO[bytes]) -> bool:
    """Whether any frame holds a block. It leaves the position at the end."""
    items = chain.from_iterable(map(FrameScanner().feed, _chunks(file, 0)))
    try:
        return any(isinstance(item, Block | UnixZ) for item in items)
    except BitrillError:
        return True
    finally:
        file.seek(0, io.SEEK_END)


def _close_frame(file: IO[bytes], start: int, size: int, codebooks: CodebookSource) -> None:
    from bitrill._files.recovery import Recovery

    recovery = Recovery(_chunks(file, start), codebooks, None, start)
    deque(recovery, maxlen=0)
    repair = recovery.repair
    if recovery.deeper_repair and _set_aside(file, recovery.deeper_repair.offset, size):
        repair = recovery.deeper_repair
    if isinstance(repair, BitrillError):
        raise type(repair)(f"cannot append, as the file's end cannot be mended: {repair}")
    file.truncate(repair.offset)
    file.seek(repair.offset)
    write_all(file, repair.ending)
    file.flush()


def _set_aside(file: IO[bytes], start: int, end: int) -> bool:
    """Keep a copy of a torn block that may be hiding another writer's stream, if there is a way."""
    import logging

    descriptor = descriptor_of(file)
    if descriptor is None:
        return False
    try:
        path = os.readlink(f"/proc/self/fd/{descriptor}") + ".torn"
        mode = os.fstat(descriptor).st_mode & 0o666
        flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | os.O_NOFOLLOW
        with open(os.open(path, flags, mode), "ab") as copy:
            copy.write(_read(file, start, end - start))
            copy.flush()
            os.fsync(copy.fileno())
    except OSError:
        return False
    logging.getLogger("bitrill").warning("a torn block holds whole frames: moved it to %s", path)
    return True


def _chunks(file: IO[bytes], offset: int) -> Iterator[bytes]:
    while chunk := _read(file, offset, MAX_BLOCK):
        offset += len(chunk)
        yield chunk


def _read(file: IO[bytes], offset: int, size: int) -> bytes:
    file.seek(offset)
    data = b""
    while len(data) < size and (more := file.read(size - len(data))):
        data += more
    return data
