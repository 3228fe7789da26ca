"""Writes log lines without ever blocking on a slow reader."""

import os
import select
import stat
import threading
from collections.abc import Callable

_MOST_WAITING = 1 << 20


class LogOutput:
    """Writes to a file directly, and to a pipe, socket or terminal through a queue and a thread.

    Lines are dropped if the queue is full or the write fails. `notice` makes the line that reports
    how many were dropped.
    """

    def __init__(self, descriptor: int, notice: Callable[[int], bytes]) -> None:
        self.dropped = 0
        self._descriptor = descriptor
        self._notice = notice
        self._reported = 0
        self._waiting: list[bytes] = []
        self._size = 0  # of the lines that wait or are being written
        self._changed = threading.Condition()
        self._is_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
        if not self._is_file:
            threading.Thread(target=self._drain, name="log", daemon=True).start()

    def put(self, line: bytes) -> None:
        with self._changed:
            if self._is_file:
                self._write(line)
            elif self._size + len(line) > _MOST_WAITING:
                self.dropped += 1
            else:
                self._waiting.append(line)
                self._size += len(line)
                self._changed.notify_all()

    def flush(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._size, seconds)

    def _drain(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting)
                lines, self._waiting = self._waiting, []
            # One write per line, so that other writers to the pipe cannot split it.
            for line in lines:
                self._write(line)
            with self._changed:
                self._size -= sum(map(len, lines))
                self._changed.notify_all()

    def _write(self, line: bytes) -> None:
        dropped = self.dropped
        if dropped > self._reported:
            line += self._notice(dropped - self._reported)
        try:
            while line:
                try:
                    line = line[os.write(self._descriptor, line) :]
                except BlockingIOError:
                    select.select([], [self._descriptor], [])
        except OSError:
            with self._changed:
                self.dropped += 1
        else:
            self._reported = dropped
