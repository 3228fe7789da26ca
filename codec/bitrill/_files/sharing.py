"""Lets several writers, in any processes, take turns at the end of one regular file.

A writer holds the lock for one write. If the file's size has changed since its last write, another
writer has closed its frame and written, so it must start a new stream. The command cannot start a
new stream midway, so it holds the lock for its whole run, and other writers are refused.
"""

from __future__ import annotations

import io
import os
from collections import deque
from contextlib import suppress
from threading import get_ident
from typing import IO

from bitrill._codebooks.lookup import CodebookSource
from bitrill._files.base import paths_to
from bitrill._files.locks import lock, unlock
from bitrill._files.tail import Notes, has_data, mend

_Identity = tuple[int, int]  # device and inode

_turns: set[tuple[int, _Identity]] = set()  # the (thread, file) pairs that are inside a write
# The size and last bytes of each file that this process has recently finished. A program that
# reopens its log for every line then need not examine the end of the log each time.
_finished: deque[tuple[_Identity, int, bytes]] = deque(maxlen=64)
_ENDING = 6  # the shortest end of a stream, most of which is a checksum


def claim(file: IO[bytes], codebooks: CodebookSource = None) -> Notes:
    """Keep other writers out for as long as `file` is open, and get it ready for a new stream."""
    lock(file, for_good=True)
    return mend(file, codebooks)


class SharedFile:
    """A second handle on the file, for locking and reading.

    The writer's own handle cannot read, and its lock would be shared with forked children.
    """

    def __init__(self, twin: io.FileIO, codebooks: CodebookSource) -> None:
        self._twin = twin
        self._codebooks = codebooks
        status = os.fstat(twin.fileno())
        self._identity = status.st_dev, status.st_ino
        self._size = -1  # the file's size after this writer's last write
        self._turn_start = self._stream_start = 0

    @classmethod
    def of(cls, file: IO[bytes], codebooks: CodebookSource) -> SharedFile | None:
        """None unless it is a regular file that can be opened again, to read and write."""
        twin = _reopen(file)
        return None if twin is None else cls(twin, codebooks)

    def take_turn(self, file: IO[bytes]) -> bool:
        """Lock, and return whether a new stream must start. Always call `end_turn` afterwards."""
        if self._twin.closed:
            self._twin = _reopen(file) or self._twin
        _turns.add((get_ident(), self._identity))
        lock(self._twin)
        self._turn_start = self._twin.seek(0, io.SEEK_END)
        return self._turn_start != self._size

    def prepare_new_stream(self, file: IO[bytes]) -> Notes:
        """Close the frame that is open at the file's end, if there is one."""
        notes = Notes()
        ending = os.pread(self._twin.fileno(), _ENDING, max(self._turn_start - _ENDING, 0))
        if (self._identity, self._turn_start, ending) not in _finished.copy():
            notes = mend(self._twin, self._codebooks, self._stream_start)
        self._turn_start = self._stream_start = file.seek(0, io.SEEK_END)
        return notes

    def note_written(self, output: bytes, is_finished: bool) -> None:
        self._size = self._turn_start + len(output)
        if is_finished:
            _finished.append((self._identity, self._size, output[-_ENDING:]))

    def end_turn(self) -> None:
        unlock(self._twin)
        _turns.discard((get_ident(), self._identity))

    def check_reentry(self) -> None:
        if _turns and (get_ident(), self._identity) in _turns:
            raise RuntimeError("reentrant call: this thread is inside another writer of the file")

    def has_data(self) -> bool:
        return has_data(self._twin)

    def close(self) -> None:
        self._twin.close()


def _reopen(file: IO[bytes]) -> io.FileIO | None:
    for path in paths_to(file):
        with suppress(OSError):
            return io.FileIO(path, "r+")
    return None
