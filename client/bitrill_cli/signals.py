"""Turns signals into an exception, so that partial files are removed before the process ends."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

_ENDING = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM)


class Signalled(BaseException):
    def __init__(self, number: int) -> None:
        self.number = number


@contextmanager
def raising_on_signals() -> Iterator[None]:
    # One that is ignored, as under nohup, stays so.
    numbers = [number for number in _ENDING if signal.getsignal(number) != signal.SIG_IGN]
    for number in numbers:
        signal.signal(number, _raise)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def _raise(number: int, _frame: object) -> None:
    # A second Ctrl-C must not interrupt the cleaning up after the first.
    if not isinstance(sys.exception(), Signalled):
        raise Signalled(number)


def die_of(number: int) -> NoReturn:
    """End by the signal itself: only then does a shell stop the loop or script around us."""
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # a container's first process is immune to its own signals
