from bitrill._coders.common.kernel cimport Span


cdef Py_ssize_t find_span(Span text, Span wanted, Py_ssize_t at) noexcept nogil
