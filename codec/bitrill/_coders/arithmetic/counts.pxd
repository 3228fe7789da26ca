# The table that `arith-static` sends with a block: which bytes occur, and roughly how often.

from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memset

from bitrill._coders.common.bits cimport BitReader, BitWriter, peek_bits, read_bits, write_bits
from bitrill._coders.common.cpu cimport leading_zeros

cdef enum:
    MAX_COUNT_BITS = 17


cdef inline int bit_length(uint64_t value) noexcept nogil:
    return 64 - leading_zeros(value)


cdef inline int dropped_bits(int length) noexcept nogil:
    # A count is only known to about its square root, so half of its bits are not worth sending.
    return max(0, min(length - 3, (length + 1) // 2))


cdef inline uint32_t restore(uint32_t leading, int dropped) noexcept nogil:
    """The middle of the counts that start with these bits, rounded down."""
    return leading << dropped | ((1U << dropped) - 1) >> 1


cdef inline void write_gamma(BitWriter* w, uint32_t value) noexcept nogil:
    write_bits(w, value, 2 * bit_length(value) - 1)


cdef inline int read_gamma(BitReader* r) noexcept nogil:
    """A value below 1024. Too many zeros give one that no caller accepts."""
    cdef int zeros = leading_zeros(peek_bits(r) | 1)
    return read_bits(r, 2 * zeros + 1) if zeros < 10 else 1024


cdef inline void write_counts(BitWriter* w, uint32_t* counts) noexcept nogil:
    """Also rounds `counts` to what a reader will get."""
    cdef int byte = 0, end, length, dropped, change, previous = 0
    cdef bint present = False
    while byte < 256:
        end = byte
        while end < 256 and (counts[end] != 0) == present:
            end += 1
        # Only the first run can be empty.
        write_gamma(w, end - byte + (byte == 0 and not present))
        while present and byte < end:
            length = bit_length(counts[byte])
            change = length - previous
            previous = length
            write_gamma(w, 2 * change if change > 0 else 1 - 2 * change)
            dropped = dropped_bits(length)
            write_bits(w, (counts[byte] ^ 1U << (length - 1)) >> dropped, length - 1 - dropped)
            counts[byte] = restore(counts[byte] >> dropped, dropped)
            byte += 1
        byte = end
        present = not present


cdef inline bint read_counts(BitReader* r, uint32_t* counts) noexcept nogil:
    """Return whether the table is valid."""
    cdef int byte = 0, end, length = 0, dropped, sent, change
    cdef bint present = False
    memset(counts, 0, 256 * sizeof(uint32_t))
    while byte < 256:
        end = byte + read_gamma(r) - (byte == 0 and not present)
        if end > 256:
            return False
        while present and byte < end:
            change = read_gamma(r)
            length += -(change // 2) if change & 1 else change // 2
            if not 1 <= length <= MAX_COUNT_BITS:
                return False
            dropped = dropped_bits(length)
            sent = length - 1 - dropped
            counts[byte] = restore(1U << sent | read_bits(r, sent), dropped)
            byte += 1
        byte = end
        present = not present
    return length != 0
