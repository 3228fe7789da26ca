"""The arena that holds a model."""

import mmap
from contextlib import suppress

cimport cython
from libc.stdint cimport uint8_t, uint64_t, uintptr_t
from libc.string cimport memcpy, memset

from bitrill._coders.common.cpu cimport trailing_zeros

cdef enum:
    HUGE_PAGE = 2 << 20
    BYTES_PER_JOURNAL_BYTE = 8 * LINE
    SPARE_SIZE = 4 << 20
    MOST_SPARES = 2

# The pages of finished streams of the usual size. New ones would be most of what opening costs.
cdef list spares = []


cdef uint8_t* aligned_start(uint8_t[::1] pages, size_t size) noexcept:
    return &pages[-<uintptr_t>&pages[0] % HUGE_PAGE if size >= HUGE_PAGE else 0]


cdef object map_pages(size_t size):
    # Hashing soon reaches every page, and a few huge pages cost far less than a thousand small
    # ones. They must be aligned; the padding is never touched, so it takes no memory.
    cdef size_t padding = HUGE_PAGE if size >= HUGE_PAGE else 0
    try:
        pages = mmap.mmap(-1, size + padding, access=mmap.ACCESS_COPY)
    except OSError as error:
        raise MemoryError(f"no room for a model of {size} bytes") from error
    if padding and hasattr(mmap, "MADV_HUGEPAGE"):
        with suppress(OSError):
            pages.madvise(mmap.MADV_HUGEPAGE)
    return pages


@cython.no_gc_clear
cdef class Arena:
    """`size` bytes: zeros, or a copy of `original`. The last few are the journal's."""

    def __cinit__(self, size_t size, Arena original=None):
        cdef bint is_used = size == SPARE_SIZE and len(spares) > 0
        self.pages = spares.pop() if is_used else map_pages(size)
        self.size = size
        cdef uint8_t* start = aligned_start(self.pages, size)
        cdef size_t for_model = self.layout().left, copied = 0 if original is None else for_model
        self.journal.start = start
        self.journal.touched = <uint64_t*>(start + for_model)
        with nogil:
            if copied:
                memcpy(start, original.journal.start, copied)
            if is_used:
                memset(start + copied, 0, size - copied)

    def __dealloc__(self):
        if self.size == SPARE_SIZE and spares is not None and len(spares) < MOST_SPARES:
            spares.append(self.pages)

    cdef Layout layout(self) noexcept:
        return Layout(
            self.size, self.journal.start, self.size - self.size // BYTES_PER_JOURNAL_BYTE
        )

    cdef Arena copy(self):
        return Arena(self.size, self)

    cdef void restore(self, Arena original) noexcept:
        """Put back each touched line from `original`, or as zeros if that is None."""
        cdef size_t word, offset
        cdef uint64_t lines
        for word in range(self.size // LINE // 64):
            lines = self.journal.touched[word]
            if lines:
                self.journal.touched[word] = 0
            while lines:
                offset = (word * 64 + trailing_zeros(lines)) * LINE
                lines &= lines - 1
                if original is None:
                    memset(self.journal.start + offset, 0, LINE)
                else:
                    memcpy(self.journal.start + offset, original.journal.start + offset, LINE)
