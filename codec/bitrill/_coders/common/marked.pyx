"""A kernel's step with the block's marker, which carries the payload's last bits.

A batch goes through it in one release of the GIL. docs/format/README.md specifies the markers.
"""

from libc.stdint cimport uint8_t
from libc.string cimport memcpy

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

cdef enum:
    FIRST_LONG_MARKER = 8
    FIRST_MEDIUM_MARKER = 24
    FIRST_SHORT_MARKER = 64


def write_block(Kernel kernel not None, block, /):
    return kernel.run_one(write_step, ENCODING, block)


def write_blocks(Kernel kernel not None, blocks, list outputs not None, /):
    kernel.run_batch(write_step, ENCODING, blocks, outputs, 0)


def read_lone_blocks(Kernel kernel not None, chunks, list outputs not None, size_t most, /):
    kernel.run_batch(read_step, DECODING, chunks, outputs, most)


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
