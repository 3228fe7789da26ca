"""A kernel with the running length and checksum of its frame, so that a message takes one call."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_GET_SIZE
from libc.stdint cimport int64_t, uint8_t

from bitrill._coders.common.kernel cimport DECODING, ENCODING, Kernel, Span
from bitrill._coders.common.marked cimport read_step, write_step
from bitrill._coders.common.search cimport find_span

from zlib_ng.zlib_ng import crc32 as _crc32

cdef object crc32 = _crc32


cdef inline Span span_of(bytes data) noexcept:
    return Span(<uint8_t*>PyBytes_AS_STRING(data), PyBytes_GET_SIZE(data))


cdef class OpenFrame:
    cdef readonly Kernel kernel
    cdef readonly object crc
    cdef readonly int64_t length
    cdef public int64_t limit, taken
    cdef public bytes excess

    def __init__(self, Kernel kernel not None):
        self.kernel, self.crc, self.excess = kernel, 0, b""

    cdef int add(self, original) except -1:
        self.crc = crc32(original, self.crc)
        self.length += len(original)
        return 0

    def count(self, original, /):
        self.add(original)

    def write_message(self, message, /):
        if not 0 < len(message) <= self.limit - self.length:
            return None
        packet = self.kernel.run_one(write_step, ENCODING, message)
        self.add(message)
        return packet

    def read_message(self, bytes data not None, Py_ssize_t most, bytes magic not None, /):
        cdef Span chunk = span_of(data)
        if find_span(chunk, span_of(magic), 0) < chunk.size:
            return None
        message = self.kernel.run_one(read_step, DECODING, data)
        if message is None:
            return None
        self.taken += chunk.size
        self.add(message)
        if self.length <= self.limit and len(message) <= most:
            return message
        self.excess = message
        return None
