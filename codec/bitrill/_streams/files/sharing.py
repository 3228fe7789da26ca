"""Lets several writers, in any processes, take turns at the end of one regular file.

A writer holds the lock for one write. If the file has not the size that it left, another has
written, and has closed its frame first. A recording that cannot start a new stream holds the lock
throughout, and the others are refused.
"""

from __future__ import annotations

import io
import os
import stat
import threading
from contextlib import suppress
from typing import IO

from bitrill._codebooks.lookup import CodebookSource
from bitrill._streams.files.locks import lock, unlock
from bitrill._streams.files.tail import has_data, mend

_turns: set[tuple[int, int, int]] = set()  # thread, device and inode


def claim(file: IO[bytes], codebooks: CodebookSource = None) -> None:
    """Keep other writers out for as long as `file` is open, and get it ready for a new stream."""
    lock(file, for_good=True)
    mend(file, codebooks)


class SharedFile:
    """A second handle on the file, since the writer's own cannot read, and forks share its lock."""

    def __init__(self, twin: io.FileIO, codebooks: CodebookSource) -> None:
        self._twin = twin
        self._codebooks = codebooks
        self._status = os.fstat(twin.fileno())
        self._size = -1  # as this writer left it
        self._turn_start = self._stream_start = 0

    @classmethod
    def of(cls, file: IO[bytes], codebooks: CodebookSource) -> SharedFile | None:
        """None unless it is a regular file that can be opened again, to read and write."""
        twin = _reopen(file)
        return None if twin is None else cls(twin, codebooks)

    def take_turn(self, file: IO[bytes]) -> bool:
        """Return whether a new stream must start. `end_turn` must follow, also after an error."""
        if self._twin.closed:
            self._twin = _reopen(file) or self._twin
        _turns.add(self._turn())
        lock(self._twin)
        self._turn_start = self._twin.seek(0, io.SEEK_END)
        if self._turn_start == self._size:
            return False
        mend(self._twin, self._codebooks, self._stream_start)
        self._turn_start = self._stream_start = file.seek(0, io.SEEK_END)
        return True

    def note_written(self, size: int) -> None:
        self._size = self._turn_start + size

    def end_turn(self) -> None:
        unlock(self._twin)
        _turns.discard(self._turn())

    def check_reentry(self) -> None:
        if self._turn() in _turns:
            raise RuntimeError("reentrant call: this thread is inside another writer of the file")

    def has_data(self) -> bool:
        return has_data(self._twin)

    def close(self) -> None:
        self._twin.close()

    def _turn(self) -> tuple[int, int, int]:
        return threading.get_ident(), self._status.st_dev, self._status.st_ino


def _reopen(file: IO[bytes]) -> io.FileIO | None:
    raw = file.raw if isinstance(file, io.BufferedWriter | io.BufferedRandom) else file
    if not isinstance(raw, io.FileIO) or not stat.S_ISREG((own := os.fstat(raw.fileno())).st_mode):
        return None
    for path in (f"/proc/self/fd/{raw.fileno()}", raw.name):
        with suppress(OSError):
            if not isinstance(path, int) and os.path.samestat(os.stat(path), own):
                return io.FileIO(path, "r+")
    return None
