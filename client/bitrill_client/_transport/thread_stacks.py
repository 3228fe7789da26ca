"""Keeps the stacks of a parent's threads intact in a forked child, while gRPC still reads them.

A thread that waits in gRPC leaves a record on its stack. A child's gRPC starts threads before any
Python runs, fails the calls that it inherited, and follows its pointers to those records. If glibc
has reused or freed such a stack by then, the child crashes, even one that never uses gRPC. glibc
reuses no stack that is smaller than the one asked for, and frees stacks only when a thread ends.
"""

import ctypes
import itertools
import mmap
import os
import time
from pathlib import Path

_libc = ctypes.CDLL(None)
# Growing, since a thread of the parent may since have been given a stack of the last size.
_extra_pages = itertools.cycle(range(1, 1025))


def enlarge() -> int:
    """Returns the bytes that were added to the default size, for `shrink`."""
    margin = next(_extra_pages) * mmap.PAGESIZE
    _change_default_size(margin)
    return margin


def shrink(margin: int) -> None:
    _change_default_size(-margin)


def wait_until_other_threads_sleep(seconds: float) -> None:
    deadline, quiet_looks = time.monotonic() + seconds, 0
    # A single check could miss work that is passing from one thread to another.
    while quiet_looks < 3 and time.monotonic() < deadline:
        time.sleep(0.001)
        quiet_looks = quiet_looks + 1 if _other_threads_sleep() else 0


def _other_threads_sleep() -> bool:
    try:
        return all(
            path.read_bytes().rpartition(b")")[2].startswith(b" S")
            for path in Path("/proc/self/task").glob("*/stat")
            if path.parent.name != str(os.getpid())
        )
    except OSError:  # one of them has just ended
        return False


def _change_default_size(change: int) -> None:
    attributes = (ctypes.c_uint64 * 32)()  # more than any pthread_attr_t
    read_default = getattr(_libc, "pthread_getattr_default_np", None)
    if read_default is None or read_default(attributes) != 0:
        return
    size = ctypes.c_size_t()
    _libc.pthread_attr_getstacksize(attributes, ctypes.byref(size))
    _libc.pthread_attr_setstacksize(attributes, ctypes.c_size_t(size.value + change))
    _libc.pthread_setattr_default_np(attributes)
    _libc.pthread_attr_destroy(attributes)
