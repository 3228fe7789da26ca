# The adaptive order-0 model of `arith`.
#
# Every byte is counted, but the intervals are refreshed only now and then: after each byte at
# first, and less often as the counts settle. In between, coding costs no more than with a static
# table, and the total stays a power of two.

from libc.stdint cimport uint32_t

from bitrill._coders.arithmetic.intervals cimport Intervals, set_intervals

cdef enum:
    BYTE_WEIGHT = 16  # against the 1 that every byte value starts with
    # The next refresh comes when the total has grown by about 2**-GROWTH_SHIFT.
    GROWTH_SHIFT = 3
    # Past this total, each refresh takes 2**-FADE_SHIFT off the weights, so that old data fades.
    FADE_TOTAL = BYTE_WEIGHT << 12
    FADE_SHIFT = 2


cdef struct Model:
    Intervals table
    uint32_t[256] weights
    uint32_t[256] tally  # the bytes since the last refresh
    Py_ssize_t until_refresh


cdef inline void refresh(Model* m) noexcept nogil:
    cdef uint32_t total = 0
    cdef size_t byte
    for byte in range(256):
        m.weights[byte] += BYTE_WEIGHT * m.tally[byte]
        m.tally[byte] = 0
        total += m.weights[byte]
    set_intervals(&m.table, m.weights)
    m.until_refresh = (total >> GROWTH_SHIFT) // BYTE_WEIGHT - 1
    if total > FADE_TOTAL:
        for byte in range(256):
            m.weights[byte] -= m.weights[byte] >> FADE_SHIFT


cdef inline void start_model(Model* m, const uint32_t* counts) noexcept nogil:
    cdef size_t byte
    for byte in range(256):
        m.weights[byte] = 1
        m.tally[byte] = counts[byte]
    refresh(m)


cdef inline void advance(Model* m, Py_ssize_t tallied) noexcept nogil:
    """Follow bytes that were added to the tally, at most `until_refresh` of them."""
    m.until_refresh -= tallied
    if m.until_refresh == 0:
        refresh(m)
