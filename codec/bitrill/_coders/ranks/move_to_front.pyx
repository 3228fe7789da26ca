"""The move-to-front transform.

The list is held as each byte's place in it. A move is then the same small step for all 256 places,
without a branch, which the compiler turns into a few vector instructions.
"""

from libc.stdint cimport int8_t, uint8_t
from libc.string cimport memset

from bitrill._coders.common.cpu cimport wide_allowed, wide_void

cdef enum:
    FRONT = -128

cdef bint wide = wide_allowed()


cdef void start_recency(Recency* recency) noexcept nogil:
    cdef int byte
    for byte in range(256):
        recency.places[byte] = FRONT + byte


cdef inline uint8_t take_from(Recency* recency, int8_t place) noexcept nogil:
    """Move the byte at `place` to the front, and return it."""
    cdef uint8_t found = 0, byte = 0
    cdef int8_t old
    cdef int index
    for index in range(256):
        old = recency.places[index]
        found |= byte if old == place else 0
        recency.places[index] = FRONT if old == place else <int8_t>(old + (old < place))
        byte += 1
    return found


cdef inline void encode(
    Recency* shared, const uint8_t* block, Py_ssize_t size, uint8_t* ranks
) noexcept nogil:
    cdef Recency recency = shared[0]
    cdef Py_ssize_t index
    cdef int8_t place
    for index in range(size):
        place = recency.places[block[index]]
        take_from(&recency, place)
        ranks[index] = place - FRONT
    shared[0] = recency


cdef inline void decode(Recency* shared, uint8_t* block, Py_ssize_t size) noexcept nogil:
    cdef Recency recency = shared[0]
    cdef Py_ssize_t index
    for index in range(size):
        block[index] = take_from(&recency, FRONT + block[index])
    shared[0] = recency


cdef wide_void encode_wide(
    Recency* recency, const uint8_t* block, Py_ssize_t size, uint8_t* ranks
) noexcept nogil:
    encode(recency, block, size, ranks)


cdef wide_void decode_wide(Recency* recency, uint8_t* block, Py_ssize_t size) noexcept nogil:
    decode(recency, block, size)


cdef void to_ranks(
    Recency* recency, const uint8_t* block, Py_ssize_t size, uint8_t* ranks
) noexcept nogil:
    if wide:
        encode_wide(recency, block, size, ranks)
    else:
        encode(recency, block, size, ranks)


cdef void from_ranks(Recency* recency, uint8_t* block, Py_ssize_t size) noexcept nogil:
    """Replace each rank by its byte."""
    if wide:
        decode_wide(recency, block, size)
    else:
        decode(recency, block, size)


cdef void move_to_front(Recency* recency, const uint8_t* block, Py_ssize_t size) noexcept nogil:
    """Leave the list as to_ranks would. Only each byte's last use matters."""
    cdef uint8_t[256] latest_first
    cdef bint[256] seen
    cdef int count = 0
    memset(seen, 0, sizeof(seen))
    while size and count < 256:
        size -= 1
        latest_first[count] = block[size]
        count += not seen[block[size]]
        seen[block[size]] = True
    while count:
        count -= 1
        take_from(recency, recency.places[latest_first[count]])
