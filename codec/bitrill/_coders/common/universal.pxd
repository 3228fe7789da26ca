# Elias's gamma code, which the tables use for their counts too, and whole codewords of all three
# universal codes.

from libc.stdint cimport uint64_t

from bitrill._coders.common.bits cimport BitReader, BitWriter, peek_bits, read_bits, write_bits
from bitrill._coders.common.cpu cimport leading_zeros


cdef inline unsigned bit_length(uint64_t value) noexcept nogil:
    """For a value of 1 or more."""
    return 64 - leading_zeros(value)


cdef inline void write_count(BitWriter* w, uint64_t count) noexcept nogil:
    """The gamma code of 1 to 2**28 - 1."""
    write_bits(w, count, 2 * bit_length(count) - 1)


cdef inline Py_ssize_t read_count(BitReader* r, Py_ssize_t most) noexcept nogil:
    """Read the gamma code of 1 to `most`, which is below 2**28. Return 0 for anything else."""
    cdef int zeros = leading_zeros(peek_bits(r) | 1)
    if zeros >= 28:
        return 0
    cdef Py_ssize_t count = read_bits(r, 2 * zeros + 1)
    return count if count <= most else 0


cdef class UniversalCode:
    cdef void write(self, BitWriter* w, uint64_t value) noexcept nogil
    cdef uint64_t read(self, BitReader* r) noexcept nogil
