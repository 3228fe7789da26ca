"""Counts bytes, and pairs of bytes."""

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from bitrill._coders.common.cpu cimport load_le32

cdef enum:
    # A repeated byte would wait for its own last increment, so neighbours use separate tables.
    LANES = 8
    # Below this, clearing and summing the lanes costs more than they save.
    LANES_PAY_FROM = 1024
    GIL_FREE_SIZE = 8192
    # The most that count_block takes: its lanes count in 16 bits.
    SLICE = 1 << 18

ctypedef void (*Counter)(const uint8_t* data, Py_ssize_t size, uint64_t* totals) noexcept nogil


cdef void count_block(const uint8_t* block, Py_ssize_t size, uint32_t* counts) noexcept nogil:
    """Set all 256 counts, for up to SLICE bytes."""
    cdef uint16_t[LANES][256] lanes
    cdef const uint8_t* end = block + size
    cdef uint32_t word
    cdef int lane, byte
    memset(counts, 0, 256 * sizeof(uint32_t))
    if size >= LANES_PAY_FROM:
        memset(lanes, 0, sizeof(lanes))
        while end - block >= LANES:
            for lane in range(0, LANES, 4):
                word = load_le32(block + lane)
                for byte in range(4):
                    lanes[lane + byte][word >> 8 * byte & 255] += 1
            block += LANES
        for lane in range(LANES):
            for byte in range(256):
                counts[byte] += lanes[lane][byte]
    while block < end:
        counts[block[0]] += 1
        block += 1


cdef void add_bytes(const uint8_t* data, Py_ssize_t size, uint64_t* totals) noexcept nogil:
    cdef uint32_t[256] counts
    cdef Py_ssize_t start = 0, byte
    while start < size:
        count_block(data + start, min(size - start, <Py_ssize_t>SLICE), counts)
        for byte in range(256):
            totals[byte] += counts[byte]
        start += SLICE


cdef void add_pairs(const uint8_t* data, Py_ssize_t size, uint64_t* totals) noexcept nogil:
    cdef Py_ssize_t index
    for index in range(1, size):
        totals[data[index - 1] << 8 | data[index]] += 1


cdef list count_with(Counter add, object data, Py_ssize_t bins):
    cdef Py_buffer view
    cdef uint64_t* totals = NULL
    PyObject_GetBuffer(data, &view, PyBUF_SIMPLE)
    try:
        totals = <uint64_t*>PyMem_Calloc(bins, sizeof(uint64_t))
        if totals == NULL:
            raise MemoryError
        if view.len < GIL_FREE_SIZE:
            add(<uint8_t*>view.buf, view.len, totals)
        else:
            with nogil:
                add(<uint8_t*>view.buf, view.len, totals)
        return [totals[index] for index in range(bins)]
    finally:
        PyMem_Free(totals)
        PyBuffer_Release(&view)


def count_bytes(data, /):
    return count_with(add_bytes, data, 256)


def count_pairs(data, /):
    return count_with(add_pairs, data, 65536)
