from libc.stdint cimport uint8_t, uint16_t

from bitrill._coders.common.bits cimport BitReader, BitWriter

cdef enum:
    # The most that a table can state.
    LONGEST_LENGTH = 31

# Symbols in ascending order, each with the length of its codeword.
cdef struct Alphabet:
    Py_ssize_t count
    uint16_t* symbols
    uint8_t* lengths

cdef void write_alphabet(BitWriter* w, const Alphabet* alphabet) noexcept nogil
cdef const char* read_alphabet(
    BitReader* r, Alphabet* alphabet, Py_ssize_t most, Py_ssize_t values
) noexcept nogil
cdef void write_lengths(BitWriter* w, const Alphabet* alphabet) noexcept nogil
cdef const char* read_lengths(BitReader* r, Alphabet* alphabet, int max_length) noexcept nogil
cdef const char* lengths_fault(const Alphabet* alphabet, int max_length) noexcept nogil
cdef void canonical_order(const Alphabet* alphabet, uint16_t* order) noexcept nogil
