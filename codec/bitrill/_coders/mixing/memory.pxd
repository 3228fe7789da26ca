# A model lives in one arena, where all zeros is the initial state. That makes a new model free,
# a copy one memcpy, and undoing a record a matter of restoring the cache lines that it touched.

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from bitrill._coders.common.cpu cimport unlikely

cdef enum:
    LINE = 64


cdef struct Journal:
    bint recording
    uint8_t* start
    uint64_t* touched  # one bit for each line of the arena


cdef struct Layout:
    size_t memory  # the arena's whole size, a power of two
    uint8_t* next
    size_t left


cdef class Arena:
    cdef object pages
    cdef size_t size
    cdef Journal journal

    cdef Layout layout(self) noexcept
    cdef Arena copy(self)
    cdef void restore(self, Arena original) noexcept


cdef inline void* carve(Layout* layout, size_t size) noexcept nogil:
    """Take the next `size` bytes of the arena, from the start of a line."""
    size = (size + LINE - 1) // LINE * LINE
    layout.next += size
    layout.left -= size
    return layout.next - size


cdef inline void touch(Journal* journal, const void* address) noexcept nogil:
    """Every write to the arena must be reported, before or after it is made."""
    cdef size_t line
    if unlikely(journal.recording):
        line = <size_t>(<const uint8_t*>address - journal.start) // LINE
        journal.touched[line // 64] |= <uint64_t>1 << line % 64


cdef inline void touch_range(Journal* journal, const void* start, size_t size) noexcept nogil:
    cdef size_t line
    if unlikely(journal.recording):
        for line in range((size + LINE - 1) // LINE):
            touch(journal, <const uint8_t*>start + line * LINE)
        touch(journal, <const uint8_t*>start + size - 1)


cdef inline uint32_t combine(uint32_t seed, uint32_t value) noexcept nogil:
    """Hash `value` onto `seed`. The high bits of the result are the best."""
    return ((seed << 5 | seed >> 27) + value + 1) * 0x9E3779B1U


cdef inline uint32_t scatter(uint32_t value) noexcept nogil:
    """A hash whose low bits are of use too."""
    value *= 0x9E3779B1U
    return value ^ value >> 15


cdef inline uint32_t hash_bytes(uint64_t bytes, uint32_t count) noexcept nogil:
    """Hash the lowest `count` bytes, from 1 to 8."""
    return (bytes << 64 - 8 * count >> 64 - 8 * count) * 0x9E3779B97F4A7C15ULL >> 32


cdef inline uint32_t pick(uint32_t key, uint32_t count) noexcept nogil:
    """An index below `count`, from the high bits of a hash."""
    return <uint64_t>key * count >> 32
