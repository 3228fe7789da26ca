"""Codes a block and handles its marker in one call, and a batch in one release of the GIL.

For a short message, the same work in Python would cost as much as a fast coder.
docs/format/README.md specifies the markers.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_GET_SIZE
from cpython.pythread cimport (
    NOWAIT_LOCK,
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
    PyThread_type_lock,
)
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr, memcmp, memcpy

from bitrill._coders.common.kernel cimport (
    DECLINED,
    DECODING,
    DONE,
    ENCODING,
    MAX_BLOCK,
    NOTHING,
    Kernel,
    Span,
    decode_step,
    encode_step,
)

from zlib_ng import zlib_ng

cdef object crc32 = zlib_ng.crc32
cdef const char* MAGIC = b"\xb1RIL"

cdef enum:
    MAGIC_SIZE = 4
    FIRST_LONG_MARKER = 8
    FIRST_MEDIUM_MARKER = 24
    FIRST_SHORT_MARKER = 64


def write_block(Kernel kernel not None, block, /):
    return kernel.run_one(write_step, ENCODING, block)


def write_blocks(Kernel kernel not None, blocks, list outputs not None, /):
    kernel.run_batch(write_step, ENCODING, blocks, outputs, 0)


def read_lone_block(Kernel kernel not None, data, /):
    return kernel.run_one(read_step, DECODING, data)


def read_lone_blocks(Kernel kernel not None, chunks, list outputs not None, size_t most, /):
    kernel.run_batch(read_step, DECODING, chunks, outputs, most)


def find_magic(data, Py_ssize_t start, /):
    cdef const char* first = data
    cdef Py_ssize_t size = len(data)
    if not 0 <= start < size:
        return size
    return start + magic_in(first + start, size - start)


cdef class OpenFrame:
    cdef readonly Kernel kernel
    cdef readonly int64_t length
    cdef readonly object crc
    cdef readonly int64_t limit
    cdef public int64_t taken
    cdef public bytes excess
    cdef bint takes_messages
    cdef PyThread_type_lock in_message  # as the kernel may release the GIL

    def __cinit__(self, Kernel kernel not None):
        self.kernel = kernel
        self.crc = 0
        self.excess = b""
        self.in_message = PyThread_allocate_lock()
        if not self.in_message:
            raise MemoryError

    def __dealloc__(self):
        if self.in_message:
            PyThread_free_lock(self.in_message)

    cpdef count(self, original):
        self.crc = crc32(original, self.crc)
        self.length += len(original)

    def admit_messages(self, int64_t limit):
        self.limit = limit
        self.takes_messages = True

    def refuse_messages(self):
        self.takes_messages = False
        if not PyThread_acquire_lock(self.in_message, NOWAIT_LOCK):
            with nogil:
                PyThread_acquire_lock(self.in_message, WAIT_LOCK)
        PyThread_release_lock(self.in_message)

    cdef inline bint enter(self) noexcept:
        return self.takes_messages and PyThread_acquire_lock(self.in_message, NOWAIT_LOCK)

    def write_message(self, message, /):
        if type(message) is not bytes:
            return None
        if not 0 < PyBytes_GET_SIZE(message) <= self.limit - self.length or not self.enter():
            return None
        try:
            packet = self.kernel.run_one(write_step, ENCODING, message)
            self.count(message)
            return packet
        finally:
            PyThread_release_lock(self.in_message)

    def read_message(self, packet, max_length, /):
        if type(packet) is not bytes or type(max_length) is not int:
            return None
        cdef Py_ssize_t size = PyBytes_GET_SIZE(packet)
        if size > MAX_BLOCK or magic_in(PyBytes_AS_STRING(packet), size) < size or not self.enter():
            return None
        try:
            message = self.kernel.run_one(read_step, DECODING, packet)
            if message is None:
                return None
            self.taken += size
            self.count(message)
            if self.length <= self.limit and not 0 <= max_length < len(message):
                return message
            self.excess, self.takes_messages = message, False
            return b""
        finally:
            PyThread_release_lock(self.in_message)


cdef Py_ssize_t magic_in(const char* data, Py_ssize_t size) noexcept nogil:
    cdef const char* end = data + size
    cdef const char* at = <const char*>memchr(data, MAGIC[0], size)
    while at:
        if memcmp(at, MAGIC, min(<Py_ssize_t>MAGIC_SIZE, end - at)) == 0:
            return at - data
        at = <const char*>memchr(at + 1, MAGIC[0], end - at - 1)
    return size


cdef inline void prepend(Span* output, uint8_t byte) noexcept nogil:
    output.data -= 1
    output.size += 1
    output.data[0] = byte


cdef inline void prepend_long_marker(Span* output, bint stored) noexcept nogil:
    cdef Py_ssize_t number = 2 * output.size + stored, high = number >> 4
    if high < 0x80:
        prepend(output, high)
    else:
        prepend(output, high >> 7)
        prepend(output, high & 0x7F | 0x80)
    prepend(output, FIRST_LONG_MARKER + (number & 15))


cdef int write_step(Kernel kernel, Span block, Span* output) except -1 nogil:
    cdef int outcome = encode_step(kernel, block, output)
    if outcome == DECLINED:
        return DECLINED
    cdef Py_ssize_t size = output.size
    if outcome == NOTHING or size > block.size:
        memcpy(output.data, block.data, block.size)
        output.size = block.size
        prepend_long_marker(output, True)
        return DONE
    cdef uint8_t last = output.data[size - 1] if size else 0
    if size <= FIRST_MEDIUM_MARKER and last and not last & 0x1F:
        output.size -= 1
        prepend(output, FIRST_SHORT_MARKER + 8 * (size - 1) + (last >> 5))
    elif size < FIRST_MEDIUM_MARKER:
        prepend(output, FIRST_SHORT_MARKER + 8 * size)
    elif size < FIRST_SHORT_MARKER:
        prepend(output, size)
    else:
        prepend_long_marker(output, False)
    return DONE


cdef int read_step(Kernel kernel, Span chunk, Span* block) except -1 nogil:
    if chunk.size == 0 or chunk.data[0] < FIRST_LONG_MARKER:
        return DECLINED
    cdef uint8_t marker = chunk.data[0]
    cdef uint8_t[FIRST_MEDIUM_MARKER] completed
    cdef Span payload = Span(chunk.data + 1, chunk.size - 1)
    if marker < FIRST_MEDIUM_MARKER:
        return read_long_block(kernel, marker, payload, block)
    cdef bint is_short = marker >= FIRST_SHORT_MARKER
    if payload.size != ((marker - FIRST_SHORT_MARKER) >> 3 if is_short else marker):
        return DECLINED
    if is_short and marker & 7:
        memcpy(completed, payload.data, payload.size)
        completed[payload.size] = (marker & 7) << 5
        payload = Span(&completed[0], payload.size + 1)
    return decode_step(kernel, payload, block)


cdef int read_long_block(Kernel kernel, uint8_t marker, Span rest, Span* block) except -1 nogil:
    cdef Py_ssize_t high, used
    if rest.size >= 1 and rest.data[0] < 0x80:
        high, used = rest.data[0], 1
    elif rest.size >= 2 and 0 < rest.data[1] < 0x80:
        high, used = rest.data[0] & 0x7F | rest.data[1] << 7, 2
    else:
        return DECLINED
    cdef Py_ssize_t number = 16 * high + marker - FIRST_LONG_MARKER
    cdef Span payload = Span(rest.data + used, rest.size - used)
    if payload.size != number >> 1 or not 1 <= payload.size <= MAX_BLOCK:
        return DECLINED
    if not number & 1:
        return decode_step(kernel, payload, block)
    kernel.learn_block(payload.data, payload.size)
    memcpy(block.data, payload.data, payload.size)
    block.size = payload.size
    return DONE
