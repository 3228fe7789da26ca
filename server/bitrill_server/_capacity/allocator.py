"""Measures resident memory, and tunes glibc's malloc. On other systems these do nothing."""

import ctypes
import mmap

_LIBC = ctypes.CDLL(None)
_IS_GLIBC = hasattr(_LIBC, "gnu_get_libc_version")
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def tune_allocator() -> None:
    if _IS_GLIBC:
        # Each thread's own arena would keep free memory that `return_free_pages` cannot reach.
        _LIBC.mallopt(_M_ARENA_MAX, 1)
        # By default each large message would get fresh pages, and their page faults cost as much as
        # a fast coder.
        _LIBC.mallopt(_M_MMAP_THRESHOLD, 4 << 20)
        _LIBC.mallopt(_M_TRIM_THRESHOLD, 16 << 20)


def resident_size() -> int:
    try:
        with open("/proc/self/statm", "rb", buffering=0) as figures:
            return int(figures.read().split()[1]) * mmap.PAGESIZE
    except OSError:
        return 0


def return_free_pages() -> None:
    """Return freed memory to the system. After a burst of streams, glibc would keep it."""
    if _IS_GLIBC:
        _LIBC.malloc_trim(0)
