"""The lock that a file's writers share. It covers one byte, far beyond the end of any file.

It is an open file description lock. With `flock`, a writer that a script runs under
`flock app.rill ...` would wait for the script's own lock.
"""

import errno
import fcntl
import os
import struct
import sys
from functools import cache
from typing import IO

_TURN = 1 << 62
_RECORDING = _TURN + 1  # also locked by a writer that keeps the lock for its whole run
_FLOCK = struct.Struct("hhqqi4x")  # type, whence, start, length, process

if sys.platform == "linux":

    @cache
    def _request(kind: int, byte: int) -> bytes:
        return _FLOCK.pack(kind, os.SEEK_SET, byte, 1, 0)

    def _set(file: IO[bytes], kind: int, byte: int, wait: bool = False) -> None:
        command = fcntl.F_OFD_SETLKW if wait else fcntl.F_OFD_SETLK
        fcntl.fcntl(file.fileno(), command, _request(kind, byte))

    def _last_held(file: IO[bytes], byte: int) -> int:
        """Return the last byte of the conflicting lock."""
        asked = _request(fcntl.F_WRLCK, byte)
        _, _, start, length, _ = _FLOCK.unpack(fcntl.fcntl(file, fcntl.F_OFD_GETLK, asked))
        return int(start + length - 1)

else:  # other systems have only `flock` for an open file, so a writer waits for a recording

    def _set(file: IO[bytes], kind: int, byte: int, wait: bool = False) -> None:
        fcntl.flock(file, fcntl.LOCK_UN if kind == fcntl.F_UNLCK else fcntl.LOCK_EX)

    def _last_held(file: IO[bytes], byte: int) -> int:
        return _TURN


def lock(file: IO[bytes], *, for_good: bool = False) -> None:
    """Wait for the lock. Raises BlockingIOError if another writer holds it for its whole run."""
    for byte in (_RECORDING, _TURN) if for_good else (_TURN,):
        try:
            _set(file, fcntl.F_WRLCK, byte)
        except BlockingIOError:
            last = _last_held(file, byte)
            if last == _RECORDING:
                raise BlockingIOError(
                    errno.EAGAIN, "another program is recording to this file"
                ) from None
            # Any other lock covers the whole file, and we take it to be the caller's own.
            if last >= _TURN:
                _set(file, fcntl.F_WRLCK, byte, wait=True)
        except OSError:
            return  # this file system has no locks


def unlock(file: IO[bytes]) -> None:
    try:  # noqa: SIM105 (`suppress` would cost each flush a microsecond)
        _set(file, fcntl.F_UNLCK, _TURN)
    except (OSError, ValueError):
        pass
