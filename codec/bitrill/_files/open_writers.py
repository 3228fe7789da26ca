"""Notifies open writers of a fork, and of the program's exit.

This module is imported with the package. Exit handlers run in reverse order, so those that the
program registers later run before ours.
"""

import atexit
import os
from typing import IO, Protocol
from weakref import WeakKeyDictionary


class OpenWriter(Protocol):
    def _after_fork(self) -> None: ...
    def _at_exit(self) -> None: ...


# Holding each one's file here keeps the garbage collector from closing that first.
open_writers: WeakKeyDictionary[OpenWriter, IO[bytes]] = WeakKeyDictionary()


def _after_fork() -> None:
    for writer in list(open_writers):
        writer._after_fork()


def _at_exit() -> None:
    for writer in reversed(list(open_writers)):  # a later one may write into an earlier one
        writer._at_exit()


os.register_at_fork(after_in_child=_after_fork)
atexit.register(_at_exit)
