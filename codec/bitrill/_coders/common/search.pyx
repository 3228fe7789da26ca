"""Finds a few bytes in compressed data, where `bytes.find` is slower than the fastest coders."""

from libc.stdint cimport uint8_t
from libc.string cimport memcmp

cdef enum:
    STRIDE = 128


cdef inline bint has_pair(const uint8_t* at, uint8_t first, uint8_t second) noexcept nogil:
    """With no branch and a fixed length, the compiler makes vector code of this."""
    cdef uint8_t found = 0
    cdef Py_ssize_t i
    for i in range(STRIDE):
        found |= (at[i] == first) & (at[i + 1] == second)
    return found


def find_start(data, bytes wanted not None, Py_ssize_t start, /):
    cdef const uint8_t* text = data
    cdef const uint8_t* sought = wanted
    cdef Py_ssize_t size = len(data), length = len(wanted), at = max(start, 0), place
    while at < size:
        if size - at <= STRIDE or has_pair(text + at, sought[0], sought[1]):
            for place in range(at, min(at + STRIDE, size)):
                if text[place] == sought[0]:
                    if memcmp(text + place, sought, min(length, size - place)) == 0:
                        return place
        at += STRIDE
    return size
