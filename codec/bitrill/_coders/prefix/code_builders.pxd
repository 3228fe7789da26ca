from libc.stdint cimport uint8_t, uint32_t, uint64_t

cdef enum:
    # The scratch that optimal_lengths needs for up to 256 weights and up to 15 bits.
    BYTE_SCRATCH_WORDS = 2048

cdef void sort_keys(uint32_t* keys, Py_ssize_t count, int shift, uint32_t* spare) noexcept nogil
cdef int rank_bytes(const uint32_t* counts, uint8_t* symbols, uint64_t* weights) noexcept nogil

cdef void shannon_fano_lengths(
    const uint64_t* weights, Py_ssize_t count, int depth, uint8_t* lengths
) noexcept nogil
cdef int huffman_lengths(
    const uint64_t* weights, Py_ssize_t count, uint8_t* lengths, uint64_t* nodes
) noexcept nogil
cdef void optimal_lengths(
    const uint64_t* weights, Py_ssize_t count, int max_length, uint8_t* lengths, uint64_t* scratch
) noexcept nogil
