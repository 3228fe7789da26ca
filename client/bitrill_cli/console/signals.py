"""Turns signals into an exception, so that partial files are removed before the process ends."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import NoReturn

_ENDING = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM)


class Signalled(BaseException):
    def __init__(self, number: int) -> None:
        self.number = number


@contextmanager
def raising_on_signals() -> Iterator[None]:
    numbers = not_ignored()
    for number in numbers:
        signal.signal(number, _raise)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def not_ignored() -> list[int]:
    """Return the signals that end a run, except any that are ignored, as under nohup."""
    return [number for number in _ENDING if signal.getsignal(number) != signal.SIG_IGN]


@contextmanager
def handling(numbers: list[int], handler: Callable[[int, object], None]) -> Iterator[None]:
    before = [signal.signal(number, handler) for number in numbers]
    try:
        yield
    finally:
        for number, earlier in zip(numbers, before, strict=True):
            signal.signal(number, earlier)


@cache
def wakeup_descriptor() -> int:
    """Return a descriptor that becomes readable at the next signal, whichever thread gets it."""
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    return reading


def _raise(number: int, _frame: object) -> None:
    # A second Ctrl-C must not interrupt the cleaning up after the first.
    if not isinstance(sys.exception(), Signalled):
        raise Signalled(number)


def die_of(number: int) -> NoReturn:
    """Die from the signal itself. Only then does a calling shell stop its loop or script."""
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # a container's first process is immune to its own signals
