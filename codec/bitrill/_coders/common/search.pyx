"""Finds a few bytes in compressed data, where `bytes.find` is slower than the fastest coders."""

from libc.stdint cimport uint8_t
from libc.string cimport memcmp

from bitrill._coders.common.kernel cimport Span

cdef enum:
    STRIDE = 128


cdef inline bint has_pair(const uint8_t* at, uint8_t first, uint8_t second) noexcept nogil:
    """With no branch and a fixed length, the compiler makes vector code of this."""
    cdef uint8_t found = 0
    cdef Py_ssize_t i
    for i in range(STRIDE):
        found |= (at[i] == first) & (at[i + 1] == second)
    return found


cdef Py_ssize_t find_span(Span text, Span wanted, Py_ssize_t at) noexcept nogil:
    cdef Py_ssize_t size = text.size, place
    while at < size:
        if size - at <= STRIDE or has_pair(text.data + at, wanted.data[0], wanted.data[1]):
            for place in range(at, min(at + STRIDE, size)):
                if text.data[place] == wanted.data[0]:
                    if memcmp(text.data + place, wanted.data, min(wanted.size, size - place)) == 0:
                        return place
        at += STRIDE
    return size


def find_start(data, bytes wanted not None, Py_ssize_t start, /):
    cdef uint8_t* text = data
    cdef uint8_t* sought = wanted
    return find_span(Span(text, len(data)), Span(sought, len(wanted)), max(start, 0))
