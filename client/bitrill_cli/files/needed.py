"""The files that this run needs, which it must neither replace nor remove.

They are identified by device and inode, so that they are recognised under any path or link.
"""

import os
import stat
from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

from bitrill_cli.console.terminal import STDIN

Identity = tuple[int, int]


class Need(NamedTuple):
    kind: str
    path: str
    status: os.stat_result
    made_from: Identity | None

    @property
    def role(self) -> str:
        return "standard input" if self.path == "-" else f"the {self.kind} {self.path}"


_needs: defaultdict[Identity, list[Need]] = defaultdict(list)


def identity(status: os.stat_result) -> Identity:
    return status.st_dev, status.st_ino


def holds_data(status: os.stat_result) -> bool:
    return stat.S_ISREG(status.st_mode) or stat.S_ISBLK(status.st_mode)


def protect(path: str, kind: str, *, made_from: os.stat_result | None = None) -> Need | None:
    """Mark a file as needed, and return the mark.

    Return None for a file that stores no data, such as a pipe, or one that cannot be accessed. The
    code that opens it will report that error.
    """
    with suppress(OSError):
        if holds_data(status := os.stat(STDIN if path == "-" else path)):
            need = Need(kind, path, status, made_from and identity(made_from))
            _needs[identity(status)].append(need)
            return need
    return None


def release(need: Need | None) -> None:
    if need:
        _needs[identity(need.status)].remove(need)


def release_all(kind: str) -> None:
    for needs in _needs.values():
        needs[:] = [need for need in needs if need.kind != kind]


def need_of(status: os.stat_result) -> Need | None:
    return next(iter(_needs.get(identity(status), ())), None)
