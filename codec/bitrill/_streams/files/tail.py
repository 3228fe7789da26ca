"""Finds a file's last frame, and closes it if it is torn, so that another stream can follow."""

import io
import os
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import IO, NamedTuple

from bitrill._codebooks.lookup import CodebookSource
from bitrill._coders.table import coder_named
from bitrill._errors import BitrillError, UnknownFormatError
from bitrill._frames.pieces import CHECKPOINT, MAGIC, MAX_BLOCK, Header
from bitrill._frames.scanner import UNIX_Z_MAGIC, Block, FrameScanner, UnixZ, check_format
from bitrill._streams.files.base import descriptor_of
from bitrill._streams.recovery import Recovery

# A frame that is data inside another is broken off within a block, so markers that lead on for
# this long are the file's own.
_PROOF = 2 * MAX_BLOCK
_TAIL = 4 * MAX_BLOCK
_STEP = 8192
_LANDMARK = re.compile(bytes([CHECKPOINT]) + b"|" + MAGIC)
_ANY_HEADER = Header(coder_named("rle"), {}, False, None).encode()


class _Trail(NamedTuple):
    """Where the markers lead from some offset."""

    reach: int
    last_frame: int | None  # None if no header lies on the way
    is_finished: bool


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
    trail = _trail_to_end(file, known, size)
    if not trail.is_finished:
        last_frame = trail.last_frame or known
        recovery = Recovery(_chunks(file, last_frame), codebooks, None, last_frame)
        deque(recovery, maxlen=0)
        repair = recovery.repair
        if recovery.deeper_repair and _set_aside(file, recovery.deeper_repair.offset, size):
            repair = recovery.deeper_repair
        if isinstance(repair, BitrillError):
            raise type(repair)(f"cannot append, as the file's end cannot be mended: {repair}")
        offset, ending = repair
        file.truncate(offset)
        file.seek(offset)
        while ending:
            ending = ending[file.write(ending) :]
        file.flush()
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


def _trail_to_end(file: IO[bytes], known: int, size: int) -> _Trail:
    if size - known > _TAIL:
        trails = set(_trails_through(_read(file, size - _TAIL, _TAIL), size - _TAIL))
        if trails and all(trail.is_finished for trail in trails):
            return trails.pop()
        if len(trails) == 1 and (trail := trails.pop()).last_frame is not None:
            return trail
        for start in _magics_backwards(file, known, size - _PROOF):
            trail = _follow(FrameScanner(start), _chunks(file, start))
            if trail.reach - start >= _PROOF:
                return trail
    return _follow(FrameScanner(known), _chunks(file, known))


def _trails_through(tail: bytes, offset: int) -> Iterator[_Trail]:
    """Follow all that may be a checkpoint or a header early in the tail, up to its end.

    The true markers are among those that get there, so what all of these agree on is true.
    """
    met: set[int] = set()
    for found in _LANDMARK.finditer(tail, 0, _TAIL - _PROOF - MAX_BLOCK // 2):
        at = found.start()
        before = b"" if found[0] == MAGIC else _ANY_HEADER
        start = offset + at - len(before)
        scanner = FrameScanner(start)
        with suppress(BitrillError):
            pieces = (tail[each : each + _STEP] for each in range(at, _TAIL, _STEP))
            if _gets_through(scanner, chain([before], pieces), met):
                is_own = scanner.frame_offset >= offset + at
                last_frame = scanner.frame_offset if is_own else None
                yield _Trail(offset + _TAIL, last_frame, _has_finished(scanner))


def _gets_through(scanner: FrameScanner, pieces: Iterator[bytes], met: set[int]) -> bool:
    """False also if it joins a trail that was followed before."""
    unchecked = 0
    for item in chain.from_iterable(map(scanner.feed, pieces)):
        if isinstance(item, Block):
            # No payload is longer than its data, of which a checksum covers at most a block.
            unchecked = 0 if item.crc is not None else unchecked + len(item.payload)
            if unchecked > MAX_BLOCK:
                return False
        elif not isinstance(item, Header):
            if scanner.offset in met:
                return False
            met.add(scanner.offset)
            unchecked = 0
    return True


def _follow(scanner: FrameScanner, chunks: Iterator[bytes]) -> _Trail:
    last_frame = scanner.offset
    try:
        for item in chain.from_iterable(map(scanner.feed, chunks)):
            if isinstance(item, Header):
                last_frame = scanner.frame_offset
    except BitrillError:
        return _Trail(scanner.offset, last_frame, False)
    return _Trail(scanner.offset + len(scanner.unread()), last_frame, _has_finished(scanner))


def _has_finished(scanner: FrameScanner) -> bool:
    try:
        scanner.finish()
    except BitrillError:
        return False
    return True


def _magics_backwards(file: IO[bytes], first: int, last: int) -> Iterator[int]:
    for end in range(last, first, -_TAIL):
        start = max(end - _TAIL, first + 1)
        data = _read(file, start, end - start + len(MAGIC) - 1)
        found = len(data)
        while (found := data.rfind(MAGIC, 0, found)) >= 0:
            yield start + found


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
