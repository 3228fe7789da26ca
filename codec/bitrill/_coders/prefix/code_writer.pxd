from libc.stdint cimport uint8_t, uint64_t

from bitrill._coders.common.bits cimport BitWriter
from bitrill._coders.prefix.code cimport Code

# A code, by symbol.
cdef struct Codewords:
    uint64_t[256] entries  # the codeword at the top, its length in the lowest byte
    uint8_t[3][256] planes  # for groups.h: the length, the codeword's low byte and its high byte

cdef void index_codewords(Codewords* codewords, const Code* code) noexcept nogil
cdef Py_ssize_t write_symbols(
    BitWriter* w, const Codewords* codewords, const uint8_t* block, Py_ssize_t size
) noexcept nogil
