from cpython.pythread cimport PyThread_type_lock


cdef class Turn:
    cdef PyThread_type_lock lock
    cdef unsigned long holder
    cdef str guarded

    cdef int take(self) except -1
    cdef void end(self) noexcept
