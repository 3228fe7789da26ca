cdef class Arena:
    cdef object pages
    cdef void* start  # of a cache line
    cdef size_t size
    cdef bint is_zeroed
