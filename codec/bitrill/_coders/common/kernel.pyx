"""The base of every coder: buffers, the GIL and errors, so that a subclass is only its loops."""

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize, PyBytes_GET_SIZE
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from libc.stdint cimport uint8_t

from bitrill._errors import CorruptDataError


cdef extern from "Python.h":
    ctypedef struct PyVarObject
    void Py_SET_SIZE(PyVarObject* sized, Py_ssize_t size)


cdef enum:
    DECODE_ROOM = MAX_BLOCK + DECODE_SLACK
    MOST_ROOM = HEADROOM + 2 * MAX_BLOCK + ENCODE_SLACK
    LARGE_PAYLOAD = 4096
    USUAL_RATIO = 4
    # Less work than this is done before a waiting thread could wake up.
    WORTH_RELEASING_NANOS = 20_000
    # Any payload may hold a whole block, and the GIL is never kept where that takes longer.
    LONGEST_HOLD_NANOS = 1_000_000


cdef struct Job:
    Span item
    Span result
    int outcome


# One buffer serves every kernel, so that a message costs no malloc and an idle stream holds
# nothing. It changes hands under the GIL, and a thread that finds it taken makes another.
cdef uint8_t* spare = NULL


cdef void* allocate(Py_ssize_t size) except NULL:
    cdef void* memory = PyMem_RawMalloc(size)
    if memory == NULL:
        raise MemoryError
    return memory


cdef inline uint8_t* borrow_buffer() except NULL:
    global spare
    cdef uint8_t* buffer = spare
    spare = NULL
    return buffer if buffer else <uint8_t*>allocate(MOST_ROOM)


cdef inline void return_buffer(uint8_t* buffer) noexcept:
    global spare
    if spare:
        PyMem_RawFree(buffer)
    else:
        spare = buffer


cdef inline Py_ssize_t room_for(Direction direction, Py_ssize_t size) noexcept nogil:
    if direction == DECODING:
        return DECODE_ROOM
    return HEADROOM + 2 * min(size, <Py_ssize_t>MAX_BLOCK) + ENCODE_SLACK


cdef inline bint keeps_gil(Kernel kernel, Direction direction, Py_ssize_t size) noexcept:
    if direction == ENCODING:
        return size * kernel.nanos_per_byte < WORTH_RELEASING_NANOS
    return (
        MAX_BLOCK * kernel.nanos_per_byte < LONGEST_HOLD_NANOS
        and USUAL_RATIO * size * kernel.nanos_per_byte < WORTH_RELEASING_NANOS
    )


cdef inline object result_of(Kernel kernel, const Job* job):
    if job.outcome == DONE:
        return PyBytes_FromStringAndSize(<char*>job.result.data, job.result.size)
    if job.outcome == DAMAGED:
        raise CorruptDataError(f"damaged block: {kernel.fault.decode()}")


cdef int encode_record_step(Kernel kernel, Span block, Span* payload) except -1 nogil:
    if not is_block(block):
        return DECLINED
    kernel.begin_record(block.size)
    cdef int outcome = encode_step(kernel, block, payload)
    kernel.undo_record()
    return outcome


cdef int decode_record_step(Kernel kernel, Span payload, Span* block) except -1 nogil:
    kernel.begin_record(MAX_BLOCK)
    cdef int outcome = decode_step(kernel, payload, block)
    kernel.undo_record()
    return outcome


cdef int learn_step(Kernel kernel, Span block, Span* _result) except -1 nogil:
    if not is_block(block):
        return DECLINED
    kernel.learn_block(block.data, block.size)
    return NOTHING


cdef int prime_step(Kernel kernel, Span block, Span* _result) except -1 nogil:
    return NOTHING if is_block(block) and kernel.prime_block(block.data, block.size) else DECLINED


cdef class Kernel:
    def __cinit__(self):
        self.nanos_per_byte = 64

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

    cdef bint prime_block(self, const uint8_t* block, Py_ssize_t size) noexcept nogil:
        """Learn one message of a codebook's sample. Return whether more would be of use."""
        self.learn_block(block, size)
        return True

    cdef int begin_record(self, Py_ssize_t most_bytes) except -1 nogil:
        """Get ready to undo whatever coding one block of up to `most_bytes` changes."""
        return 0

    cdef int undo_record(self) except -1 nogil:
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

    cdef object run_one(self, Step step, Direction direction, object item):
        """The step's result. An item that it declines is None, or if it was to encode, an error."""
        cdef Py_buffer view
        cdef Job job
        cdef uint8_t* buffer = NULL
        cdef bytes whole = None
        PyObject_GetBuffer(item, &view, PyBUF_SIMPLE)
        try:
            job.item = Span(<uint8_t*>view.buf, view.len)
            job.result.size = room_for(direction, view.len)
            if direction == DECODING and view.len >= LARGE_PAYLOAD:
                # This may well be a full block, which is then returned where it was decoded.
                whole = PyBytes_FromStringAndSize(NULL, DECODE_ROOM)
                job.result.data = <uint8_t*>PyBytes_AS_STRING(whole)
            else:
                buffer = borrow_buffer()
                # The room ends where the buffer does, so that a sanitizer sees any overrun.
                job.result.data = buffer + MOST_ROOM - job.result.size
            self.claim()
            try:
                if keeps_gil(self, direction, view.len):
                    job.outcome = step(self, job.item, &job.result)
                else:
                    with nogil:
                        job.outcome = step(self, job.item, &job.result)
            finally:
                self.busy = False
            if job.outcome == DECLINED and direction == ENCODING:
                raise ValueError(f"a block holds 1 to {MAX_BLOCK} bytes, not {view.len}")
            if buffer or job.outcome != DONE or job.result.size < MAX_BLOCK:
                return result_of(self, &job)
            job.result.data[MAX_BLOCK] = 0
            Py_SET_SIZE(<PyVarObject*>whole, MAX_BLOCK)
            return whole
        finally:
            return_buffer(buffer)
            PyBuffer_Release(&view)

    cdef int run_batch(
        self, Step step, Direction direction, object items, list results, Py_ssize_t most
    ) except -1:
        """Append the step's results, all made in one release of the GIL.

        It stops before an item that the step declines, and after the result that passes `most`
        bytes in all. When encoding, `most` is beyond the size of the items themselves.
        """
        cdef tuple held = tuple(items)
        cdef Py_ssize_t count = len(held), done = 0, index
        cdef Job* jobs = <Job*>allocate(count * sizeof(Job))
        cdef uint8_t* buffer = NULL
        try:
            for index in range(count):
                item = held[index]
                if not isinstance(item, bytes):
                    raise TypeError(f"a batch holds bytes, not {type(item).__name__}")
                jobs[index].item = Span(<uint8_t*>PyBytes_AS_STRING(item), PyBytes_GET_SIZE(item))
                if direction == ENCODING:
                    most += HEADROOM + jobs[index].item.size
            buffer = <uint8_t*>allocate(most + MOST_ROOM)
            self.claim()
            try:
                with nogil:
                    done = run_jobs(self, step, direction, jobs, count, Span(buffer, most))
            finally:
                self.busy = False
            for index in range(done):
                results.append(result_of(self, &jobs[index]))
        finally:
            PyMem_RawFree(buffer)
            PyMem_RawFree(jobs)
        return 0

    def encode(self, block, /):
        return self.run_one(encode_step, ENCODING, block)

    def decode(self, payload, /):
        return self.run_one(decode_step, DECODING, payload)

    def learn(self, block, /):
        self.run_one(learn_step, ENCODING, block)

    def encode_record(self, block, /):
        return self.run_one(encode_record_step, ENCODING, block)

    def decode_record(self, payload, /):
        return self.run_one(decode_record_step, DECODING, payload)

    def encode_records(self, blocks, list payloads not None, /):
        self.run_batch(encode_record_step, ENCODING, blocks, payloads, 0)

    def decode_records(self, payloads, list blocks not None, size_t most, /):
        self.run_batch(decode_record_step, DECODING, payloads, blocks, most)

    def prime(self, codebook, /):
        for message in codebook.sample_messages():
            if not self.learn_sample((message,)):
                break
        self.end_priming()

    def learn_sample(self, messages, /):
        learned = []
        self.run_batch(prime_step, ENCODING, messages, learned, 0)
        return len(learned) == len(messages)

    def end_priming(self):
        pass

    def detach(self):
        pass


cdef Py_ssize_t run_jobs(
    Kernel kernel, Step step, Direction direction, Job* jobs, Py_ssize_t count, Span room
) except -1 nogil:
    """Return how many were run. The last one may use MOST_ROOM bytes past the room."""
    cdef uint8_t* free = room.data
    cdef Py_ssize_t index
    cdef Job* job
    for index in range(count):
        job = &jobs[index]
        job.result = Span(free, room_for(direction, job.item.size))
        job.outcome = step(kernel, job.item, &job.result)
        if job.outcome == DECLINED:
            return index
        if job.outcome == DONE:
            free = job.result.data + job.result.size
        if job.outcome == DAMAGED or free > room.data + room.size:
            return index + 1
    return count
