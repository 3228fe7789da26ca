"""Repairs the end of a file after a crash, so that another stream can follow."""

import io
import os
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import IO, NamedTuple

from bitrill._codebooks.lookup import CodebookSource
from bitrill._errors import BitrillError, UnknownFormatError
from bitrill._files.base import paths_to, read_at, write_all
from bitrill._files.frames import torn_frame
from bitrill._frames.pieces import CRC_SIZE, MAGIC, MAX_BLOCK, VERSION, Header
from bitrill._frames.scanner import UNIX_Z_MAGIC, Block, FrameScanner, UnixZ, check_format
from bitrill._text import printable

_LONGEST_ITEM = 3 + MAX_BLOCK + CRC_SIZE
_NEXT_FORMAT = MAGIC + bytes([VERSION + 1])
_CODEBOOK_START = b"\xb1RCB"


class Notes(NamedTuple):
    """What a repair has to tell the user."""

    unverified: str = ""
    removed: str = ""


def mend(file: IO[bytes], codebooks: CodebookSource, known: int = 0) -> Notes:
    """Make the file empty or end with a finished stream, and seek to its end.

    `known` is an offset at which a frame probably starts. If this raises because the file cannot be
    appended to, the file is unchanged.
    """
    notes = Notes()
    if size := file.seek(0, io.SEEK_END):
        refuse_other_formats(file)
        if read_at(file, known, len(MAGIC)) != MAGIC:
            known = 0
        if (last_frame := torn_frame(partial(read_at, file), known, size)) is not None:
            notes = _close_frame(file, last_frame, size, codebooks)
        file.seek(0, io.SEEK_END)
    return notes


def has_data(file: IO[bytes]) -> bool:
    """Whether any frame holds a block. It leaves the position at the end."""
    items = chain.from_iterable(map(FrameScanner().feed, _chunks(file, 0)))
    try:
        return any(isinstance(item, Block | UnixZ) for item in items)
    except BitrillError:
        return True
    finally:
        file.seek(0, io.SEEK_END)


def refuse_other_formats(file: IO[bytes]) -> None:
    """Raise unless the file could be a log. A crash can leave just one byte, or only zeros."""
    start = read_at(file, 0, len(_NEXT_FORMAT))
    if start.startswith(UNIX_Z_MAGIC):
        raise UnknownFormatError("this is a .Z file, which cannot be appended to or followed")
    if start == _NEXT_FORMAT:
        Header.decode(start, len(MAGIC))  # raises the error that names the version
    is_ours = start.startswith(MAGIC[:1]) and not start.startswith(_CODEBOOK_START)
    if not is_ours and not _is_zeros(file, 0):
        check_format(start)


def _close_frame(file: IO[bytes], start: int, size: int, codebooks: CodebookSource) -> Notes:
    from bitrill._files.recovery import Recovery

    recovery = Recovery(_chunks(file, start), codebooks, None, start)
    deque(recovery, maxlen=0)
    repair = recovery.repair
    if recovery.deeper_repair and (copy := _set_aside(file, recovery.deeper_repair.offset)):
        repair = recovery.deeper_repair
    elif isinstance(repair, BitrillError):
        raise type(repair)(f"cannot append, since the last frame is torn: {repair}")
    else:
        copy = _set_aside(file, repair.offset) if repair.offset < size else None

    rest = f"the {size - repair.offset} bytes after the last whole block"
    if not copy and not _is_zeros(file, repair.offset + _LONGEST_ITEM):
        return Notes(removed=f"could not move {rest} to a .torn file, so reading needs recovery")
    file.truncate(repair.offset)
    file.seek(repair.offset)
    write_all(file, repair.ending)
    file.flush()
    removed = f"moved {rest} to {printable(copy)}" if copy else f"dropped {rest}"
    unverified = ""
    if loss := repair.unverified:
        unverified = f"kept bytes {loss.start} to {loss.end} unverified: they have no checksum"
    return Notes(unverified, removed if repair.offset < size else "")


def _set_aside(file: IO[bytes], start: int) -> str | None:
    """Add the file's bytes from `start` to FILE.torn. Return its path, or None if that fails."""
    flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | os.O_NOFOLLOW | os.O_NONBLOCK
    for path in paths_to(file)[:1]:
        with suppress(OSError):
            torn = os.path.realpath(path) + ".torn"
            with open(os.open(torn, flags, os.stat(path).st_mode & 0o666), "ab") as copy:
                copy.writelines(_chunks(file, start))
                copy.flush()
                os.fsync(copy.fileno())
            return torn
    return None


def _is_zeros(file: IO[bytes], start: int) -> bool:
    return not any(chunk.strip(b"\0") for chunk in _chunks(file, start))


def _chunks(file: IO[bytes], offset: int) -> Iterator[bytes]:
    while chunk := read_at(file, offset, MAX_BLOCK):
        offset += len(chunk)
        yield chunk
