from libc.stdint cimport uint8_t

cdef enum:
    # The most original bytes in one block.
    MAX_BLOCK = 65536
    # A decoder may scribble this far past MAX_BLOCK, so that it can copy whole words.
    DECODE_SLACK = 64
    # An encoder has room for twice its block plus this many bytes.
    ENCODE_SLACK = 4096
    # From encode_block: the payload would not fit its room, or would be no use.
    GAVE_UP = -1
    # From decode_block, by way of Kernel.fail.
    FAILED = -1


cdef class Kernel:
    # Shorter inputs keep the GIL: handing it over would cost more than the work.
    cdef Py_ssize_t gil_free_size
    cdef const char* fault
    cdef bint busy

    cdef Py_ssize_t encode_block(
        self, const uint8_t* block, Py_ssize_t size, uint8_t* payload, Py_ssize_t room
    ) noexcept nogil
    cdef Py_ssize_t decode_block(
        self, const uint8_t* payload, Py_ssize_t size, uint8_t* block
    ) noexcept nogil
    cdef void learn_block(self, const uint8_t* block, Py_ssize_t size) noexcept nogil
    cdef int begin_record(self, Py_ssize_t most_bytes) except -1
    cdef int undo_record(self) except -1
    cdef Py_ssize_t fail(self, const char* fault) noexcept nogil
    cdef int claim(self) except -1
    cdef object run_encoder(self, object block, bint undo)
    cdef bytes run_decoder(self, object payload, bint undo)
