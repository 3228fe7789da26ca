"""Handlers for the `logging` module that write compressed logs, and rotate them.

They take the arguments of the handlers of the same names in `logging.handlers`. Further keywords,
such as `coder` and `codebook`, go to `bitrill.open`. Each record is flushed with a checksum, so it
can be read at once and survives a kill.
"""

from __future__ import annotations

import datetime
import io
import logging
import logging.handlers
import os
import stat
import sys
from contextlib import suppress
from typing import Any

from bitrill._files import open as open_compressed

__all__ = ["RotatingFileHandler", "TimedRotatingFileHandler"]

# The most that one log record can add: a header, a block's marker and checksum, and two end
# markers.
_MOST_FRAMING = 48


class _Compressing(logging.handlers.BaseRotatingHandler):
    def _start(self, delay: bool, settings: dict[str, Any]) -> None:
        """Finish an `__init__` that has put off opening the file."""
        open_compressed(io.BytesIO(), "ab", **settings).close()  # a bad setting must fail now
        self._settings = settings
        self.delay = delay
        if not delay:
            self.stream = self._open()

    def _open(self) -> io.TextIOWrapper:
        if not self.mode.startswith("a"):
            io.FileIO(self.baseFilename, self.mode[:1]).close()
            self.mode = "a"  # opening it again after an error must not empty it
        return open_compressed(
            self.baseFilename, "at", encoding=self.encoding, errors=self.errors, **self._settings
        )

    def handleError(self, record: logging.LogRecord) -> None:
        """A file refuses all writes after one has failed, so the next record opens it again."""
        if isinstance(sys.exception(), OSError) and self.stream:
            stream, self.stream = self.stream, None
            with suppress(OSError):
                stream.close()
        super().handleError(record)


class RotatingFileHandler(_Compressing, logging.handlers.RotatingFileHandler):
    """Starts a new file before the compressed file would grow past `maxBytes`."""

    def __init__(
        self,
        filename: str | os.PathLike[str],
        mode: str = "a",
        maxBytes: int = 0,
        backupCount: int = 0,
        encoding: str | None = None,
        delay: bool = False,
        errors: str | None = None,
        **settings: Any,
    ) -> None:
        logging.handlers.RotatingFileHandler.__init__(
            self, filename, mode, maxBytes, backupCount, encoding, True, errors
        )
        self._start(delay, settings)

    def shouldRollover(self, record: logging.LogRecord) -> bool:
        if self.maxBytes <= 0 or self.backupCount <= 0:
            return False
        self.stream = self.stream or self._open()
        status = os.fstat(self.stream.fileno())
        if not (stat.S_ISREG(status.st_mode) and status.st_size):
            return False
        # The record's compressed size is not known yet, but it is at most this.
        text = (self.format(record) + self.terminator).encode(self.stream.encoding, "replace")
        return status.st_size + len(text) + _MOST_FRAMING > self.maxBytes


class TimedRotatingFileHandler(_Compressing, logging.handlers.TimedRotatingFileHandler):
    """Starts a new file at fixed intervals."""

    def __init__(
        self,
        filename: str | os.PathLike[str],
        when: str = "h",
        interval: int = 1,
        backupCount: int = 0,
        encoding: str | None = None,
        delay: bool = False,
        utc: bool = False,
        atTime: datetime.time | None = None,
        errors: str | None = None,
        **settings: Any,
    ) -> None:
        # The first rollover depends on when the file was last changed, and a repair changes it.
        logging.handlers.TimedRotatingFileHandler.__init__(
            self, filename, when, interval, backupCount, encoding, True, utc, atTime, errors
        )
        self._start(delay, settings)
