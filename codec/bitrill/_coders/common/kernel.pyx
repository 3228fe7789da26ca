"""The base of every coder: buffers, the GIL and errors, so that a subclass is only its loops."""

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from libc.stdint cimport uint8_t

from bitrill._errors import CorruptDataError


cdef extern from "Python.h":
    ctypedef struct PyVarObject
    void Py_SET_SIZE(PyVarObject* sized, Py_ssize_t size)


cdef uint8_t* allocate(Py_ssize_t size) except NULL:
    cdef uint8_t* memory = <uint8_t*>PyMem_RawMalloc(size)
    if memory == NULL:
        raise MemoryError
    return memory


cdef int check_block_size(Py_ssize_t size) except -1:
    if not 1 <= size <= MAX_BLOCK:
        raise ValueError(f"a block holds 1 to {MAX_BLOCK} bytes, not {size}")
    return 0


cdef class Kernel:
    def __cinit__(self):
        self.gil_free_size = 512

    cdef Py_ssize_t encode_block(
        self, const uint8_t* block, Py_ssize_t size, uint8_t* payload, Py_ssize_t room
    ) noexcept nogil:
        """Return the payload's size, or GAVE_UP. The model learns the whole block either way."""
        return GAVE_UP

    cdef Py_ssize_t decode_block(
        self, const uint8_t* payload, Py_ssize_t size, uint8_t* block
    ) noexcept nogil:
        """Return the block's size, or `self.fail(why)`. The payload is untrusted and unpadded."""
        return self.fail("this kernel has no decoder")

    cdef void learn_block(self, const uint8_t* block, Py_ssize_t size) noexcept nogil:
        """Leave the model as encode_block would. A coder with no memory has nothing to do."""

    cdef int begin_record(self, Py_ssize_t most_bytes) except -1:
        """Get ready to undo whatever coding one block of up to `most_bytes` changes."""
        return 0

    cdef int undo_record(self) except -1:
        """Put the model back as begin_record found it, also after a failed decode."""
        return 0

    cdef Py_ssize_t fail(self, const char* fault) noexcept nogil:
        self.fault = fault
        return FAILED

    cdef int claim(self) except -1:
        # The GIL makes this test-and-set atomic.
        if self.busy:
            raise RuntimeError("two threads are using one coder")
        self.busy = True
        return 0

    cdef object run_encoder(self, object block, bint undo):
        cdef Py_buffer view
        cdef uint8_t* payload = NULL
        cdef Py_ssize_t room, size
        PyObject_GetBuffer(block, &view, PyBUF_SIMPLE)
        try:
            check_block_size(view.len)
            room = 2 * view.len + ENCODE_SLACK
            payload = allocate(room)
            self.claim()
            try:
                if undo:
                    self.begin_record(view.len)
                if view.len < self.gil_free_size:
                    size = self.encode_block(<uint8_t*>view.buf, view.len, payload, room)
                else:
                    with nogil:
                        size = self.encode_block(<uint8_t*>view.buf, view.len, payload, room)
                if undo:
                    self.undo_record()
            finally:
                self.busy = False
            return None if size == GAVE_UP else PyBytes_FromStringAndSize(<char*>payload, size)
        finally:
            PyMem_RawFree(payload)
            PyBuffer_Release(&view)

    cdef bytes run_decoder(self, object payload, bint undo):
        cdef Py_buffer view
        cdef Py_ssize_t size
        # A full block is returned where it was decoded, and a shorter one is copied out.
        cdef bytes room = PyBytes_FromStringAndSize(NULL, MAX_BLOCK + DECODE_SLACK)
        cdef uint8_t* block = <uint8_t*>PyBytes_AS_STRING(room)
        PyObject_GetBuffer(payload, &view, PyBUF_SIMPLE)
        try:
            self.claim()
            try:
                if undo:
                    self.begin_record(MAX_BLOCK)
                if view.len < self.gil_free_size:
                    size = self.decode_block(<uint8_t*>view.buf, view.len, block)
                else:
                    with nogil:
                        size = self.decode_block(<uint8_t*>view.buf, view.len, block)
                if undo:
                    self.undo_record()
            finally:
                self.busy = False
            if size == FAILED:
                raise CorruptDataError(f"damaged block: {self.fault.decode()}")
            if not 1 <= size <= MAX_BLOCK:
                raise CorruptDataError(f"damaged block: it expands to {size} bytes")
            if size < MAX_BLOCK:
                return PyBytes_FromStringAndSize(<char*>block, size)
            block[size] = 0
            Py_SET_SIZE(<PyVarObject*>room, size)
            return room
        finally:
            PyBuffer_Release(&view)

    def encode(self, block, /):
        return self.run_encoder(block, False)

    def decode(self, payload, /):
        return self.run_decoder(payload, False)

    def encode_record(self, block, /):
        return self.run_encoder(block, True)

    def decode_record(self, payload, /):
        return self.run_decoder(payload, True)

    def learn(self, block, /):
        cdef Py_buffer view
        PyObject_GetBuffer(block, &view, PyBUF_SIMPLE)
        try:
            check_block_size(view.len)
            self.claim()
            if view.len < self.gil_free_size:
                self.learn_block(<uint8_t*>view.buf, view.len)
            else:
                with nogil:
                    self.learn_block(<uint8_t*>view.buf, view.len)
            self.busy = False
        finally:
            PyBuffer_Release(&view)
