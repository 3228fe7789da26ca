from libc.stdint cimport int8_t, uint8_t

cdef struct Recency:
    # Each byte's place in the list, less 128: vector units compare signed numbers.
    int8_t[256] places

cdef void start_recency(Recency* recency) noexcept nogil
cdef void to_ranks(
    Recency* recency, const uint8_t* block, Py_ssize_t size, uint8_t* ranks
) noexcept nogil
cdef void from_ranks(Recency* recency, uint8_t* block, Py_ssize_t size) noexcept nogil
cdef void move_to_front(Recency* recency, const uint8_t* block, Py_ssize_t size) noexcept nogil
