"""The memory that holds one model of the C core."""

import mmap
from contextlib import suppress

cimport cython
from libc.stdint cimport uint8_t, uintptr_t

from bitrill._coders.mixing.core cimport LINE, unpoison

cdef enum:
    # In a mapping, the part of the history that a quiet stream never reaches takes no memory.
    LEAST_MAPPED = 64 << 10
    HUGE_PAGE = 2 << 20
    SPARE_SIZE = 4 << 20
    MOST_SPARES = 2

# The pages of finished streams of the usual size. New ones would be most of what opening costs.
cdef list spares = []


cdef object map_pages(size_t size):
    # Hashing soon reaches every page, and a few huge pages cost far less than a thousand small
    # ones. They must be aligned; the padding is never touched, so it takes no memory.
    cdef size_t padding = HUGE_PAGE if size >= HUGE_PAGE else 0
    try:
        # Private, so that after a fork each process has a model of its own.
        pages = mmap.mmap(-1, size + padding, access=mmap.ACCESS_COPY)
    except OSError as error:
        if size < HUGE_PAGE:  # a process may have only so many mappings
            return bytearray(size + LINE)
        raise MemoryError(f"no room for a model of {size} bytes") from error
    if padding and hasattr(mmap, "MADV_HUGEPAGE"):
        with suppress(OSError):
            pages.madvise(mmap.MADV_HUGEPAGE)
    return pages


cdef void* aligned_start(uint8_t[::1] pages, size_t alignment) noexcept:
    return &pages[-<uintptr_t>&pages[0] % alignment]


@cython.no_gc
cdef class Arena:
    def __cinit__(self, size_t size):
        self.size = size
        self.is_zeroed = size != SPARE_SIZE or not spares
        if not self.is_zeroed:
            self.pages = spares.pop()
        else:
            self.pages = map_pages(size) if size >= LEAST_MAPPED else bytearray(size + LINE)
        self.start = aligned_start(self.pages, HUGE_PAGE if size >= HUGE_PAGE else LINE)

    def __dealloc__(self):
        if self.start == NULL:
            return
        unpoison(self.start, self.size)
        if self.size == SPARE_SIZE and spares is not None and len(spares) < MOST_SPARES:
            spares.append(self.pages)
