from libc.stdint cimport uint8_t

cdef enum:
    # The most original bytes in one block.
    MAX_BLOCK = 65536
    # A decoder may scribble this far past MAX_BLOCK, so that it can copy whole words.
    DECODE_SLACK = 64
    # An encoder has room for twice its block plus this many bytes.
    ENCODE_SLACK = 4096
    # A step may put this many bytes before a payload.
    HEADROOM = 8
    # From encode_block: the payload would not fit its room, or would be no use.
    GAVE_UP = -1
    # From decode_block, by way of Kernel.fail.
    FAILED = -1


cdef enum Direction:
    ENCODING
    DECODING


cdef enum Outcome:
    DONE
    NOTHING  # done, and the result is None
    DECLINED  # the item is not one for this step, and the model has not moved
    DAMAGED  # Kernel.fault says how


cdef struct Span:
    uint8_t* data
    Py_ssize_t size


cdef class Kernel

# Codes one item and returns an Outcome. `result` comes as room for the work, and leaves as the
# part of that room that holds the result.
ctypedef int (*Step)(Kernel kernel, Span item, Span* result) except -1 nogil


cdef class Kernel:
    # Roughly what one original byte costs, which decides when the GIL is released.
    cdef Py_ssize_t nanos_per_byte
    cdef const char* fault
    cdef bint busy

    cdef Py_ssize_t encode_block(
        self, const uint8_t* block, Py_ssize_t size, uint8_t* payload, Py_ssize_t room
    ) noexcept nogil
    cdef Py_ssize_t decode_block(
        self, const uint8_t* payload, Py_ssize_t size, uint8_t* block
    ) noexcept nogil
    cdef void learn_block(self, const uint8_t* block, Py_ssize_t size) noexcept nogil
    cdef bint prime_block(self, const uint8_t* block, Py_ssize_t size) noexcept nogil
    cdef int begin_record(self, Py_ssize_t most_bytes) except -1 nogil
    cdef int undo_record(self) except -1 nogil
    cdef Py_ssize_t fail(self, const char* fault) noexcept nogil
    cdef int claim(self) except -1
    cdef object run_one(self, Step step, Direction direction, object item)
    cdef int run_batch(
        self, Step step, Direction direction, object items, list results, Py_ssize_t most
    ) except -1


cdef inline bint is_block(Span item) noexcept nogil:
    return 1 <= item.size <= MAX_BLOCK


cdef inline int encode_step(Kernel kernel, Span block, Span* payload) except -1 nogil:
    if not is_block(block):
        return DECLINED
    payload.data += HEADROOM
    payload.size = kernel.encode_block(
        block.data, block.size, payload.data, payload.size - HEADROOM
    )
    return NOTHING if payload.size == GAVE_UP else DONE


cdef inline int decode_step(Kernel kernel, Span payload, Span* block) except -1 nogil:
    block.size = kernel.decode_block(payload.data, payload.size, block.data)
    if block.size == 0:
        block.size = kernel.fail("it expands to 0 bytes")
    elif block.size > MAX_BLOCK:
        block.size = kernel.fail("it expands to more than a block")
    return DAMAGED if block.size == FAILED else DONE
