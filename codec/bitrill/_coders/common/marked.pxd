from bitrill._coders.common.kernel cimport Kernel, Span


cdef int write_step(Kernel kernel, Span block, Span* output) except -1 nogil
cdef int read_step(Kernel kernel, Span chunk, Span* block) except -1 nogil
