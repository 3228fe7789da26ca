from libc.stdint cimport int64_t

from bitrill._coders.common.kernel cimport Kernel


cdef class OpenFrame:
    cdef readonly Kernel kernel
    cdef readonly object crc
    cdef readonly int64_t length
    cdef public int64_t limit, taken
    cdef public bytes excess

    cdef int add(self, original) except -1
    cdef object write_message(self, message)
    cdef object read_message(self, bytes data, Py_ssize_t most)
