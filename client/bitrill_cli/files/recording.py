"""Compresses input that cannot be read again.

A signal is treated as the end of the input, so the output is still a complete stream.
"""

import errno
import os
import select
import signal
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager

from bitrill._engine import format_size
from bitrill_cli.console import signals
from bitrill_cli.console.failures import Failure
from bitrill_cli.console.terminal import note
from bitrill_cli.files.output import Output
from bitrill_cli.files.source import Source

# Ctrl-C and systemd signal the producer too, and its last lines are often the ones that matter.
_SECONDS_FOR_LAST_LINES = 0.2
_LARGEST_PIPE = 1 << 20
# `timeout`, systemd and a closing terminal each send two signals at once.
_SECONDS_IGNORING_SIGNALS = 1
_SECONDS_STALLED = 5
_LARGEST_WRITE = 1 << 14  # small, so that a slow reader is not mistaken for a stalled one


class Recording:
    def __init__(self, source: Source, output: Output) -> None:
        self._source, self._output = source, output
        self._signal: int | None = None
        self._failure: Failure | None = None
        self._signalled_at = 0.0
        self._bytes_at_last_look = -1

    @contextmanager
    def input(self) -> Iterator[Iterator[bytes]]:
        """Yield an iterator of chunks, which any thread may read, and handle signals meanwhile."""
        wakeup = signals.wakeup_descriptor()
        with (
            signals.handling(signals.not_ignored(), self._stop),
            signals.handling([signal.SIGALRM], self._look_at_output),
        ):
            try:
                yield self._chunks(wakeup)
            finally:
                signal.alarm(0)

    def write(self, data: bytes) -> None:
        output = self._output
        status = os.fstat(output.descriptor)
        # logrotate's copytruncate does this. A frame cannot be read without its start.
        if stat.S_ISREG(status.st_mode) and status.st_size < output.bytes_written:
            raise OSError(errno.ECANCELED, "truncated during the recording", output.name)
        for start in range(0, len(data), _LARGEST_WRITE):
            output.write(data[start : start + _LARGEST_WRITE])

    def raise_if_cut_short(self) -> None:
        """Raise the signal or failure that ended the input. Call it once the output is safe."""
        source = self._source
        if source.bytes_read < (source.size or 0) and (self._signal or self._failure):
            size = format_size(source.bytes_read)
            note(f"bitrill: {self._output.name}: holds only the first {size} of {source.name}")
        if self._signal:
            raise signals.Signalled(self._signal)
        if self._failure:
            raise self._failure

    def _chunks(self, wakeup: int) -> Iterator[bytes]:
        try:
            yield from self._until_stopped(wakeup)
        # Such as a serial line that was unplugged, or a socket that was reset.
        except Failure as failure:
            if not self._source.bytes_read:
                raise  # an empty stream must not replace a file
            self._failure = failure

    def _until_stopped(self, wakeup: int) -> Iterator[bytes]:
        source = self._source
        while wakeup not in select.select([source.descriptor, wakeup], [], [])[0]:
            if not (chunk := source.read()):
                return
            yield chunk
        if source.size is not None:
            return
        deadline = time.monotonic() + _SECONDS_FOR_LAST_LINES
        while True:
            left = max(deadline - time.monotonic(), 0)
            if not select.select([source.descriptor], [], [], left)[0]:
                return
            if chunk := source.read(_LARGEST_PIPE):
                yield chunk
            if not (chunk and left):
                return

    def _stop(self, number: int, _frame: object) -> None:
        if self._signal is None:
            self._signal, self._signalled_at = number, time.monotonic()
            self._look_at_output(number, None)
        elif time.monotonic() - self._signalled_at > _SECONDS_IGNORING_SIGNALS:
            raise OSError(errno.ECANCELED, "left unfinished, on a second signal", self._output.name)

    def _look_at_output(self, _number: int, _frame: object) -> None:
        output = self._output
        if output.is_writing and output.bytes_written == self._bytes_at_last_look:
            raise OSError(errno.ECANCELED, "left unfinished, since nothing reads it", output.name)
        self._bytes_at_last_look = output.bytes_written
        signal.alarm(_SECONDS_STALLED)
