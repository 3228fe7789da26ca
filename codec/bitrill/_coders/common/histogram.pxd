from libc.stdint cimport uint8_t, uint32_t

cdef void count_block(const uint8_t* block, Py_ssize_t size, uint32_t* counts) noexcept nogil
