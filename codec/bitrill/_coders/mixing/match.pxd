# The match model: find an earlier place with the same context, and expect what followed there.

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from bitrill._coders.common.cpu cimport load_be64, trailing_zeros
from bitrill._coders.mixing.memory cimport LINE, Journal, Layout, carve, pick, touch

cdef enum:
    MAX_LENGTH = 65535
    MAX_AGREEMENT = 16


cdef struct History:  # a ring of the latest bytes; positions wrap at 2**32
    uint8_t* bytes
    uint32_t mask
    uint32_t position
    uint64_t latest  # the last eight bytes, the latest lowest


cdef struct Index:  # from a context's hash to the position that last followed it
    uint32_t* positions
    uint32_t count


cdef struct Match:
    uint32_t position  # of the expected byte
    uint32_t length  # how many bytes before it agree
    uint32_t misses  # the latest outcomes, one bit each


cdef inline void lay_out_history(History* history, Layout* layout, size_t size) noexcept nogil:
    """`size` is a power of two. Zeros stand before the ring, so `agreement` need not wrap."""
    history.bytes = <uint8_t*>carve(layout, LINE + size) + LINE
    history.mask = size - 1


cdef inline void lay_out_index(Index* index, Layout* layout, size_t size) noexcept nogil:
    index.positions = <uint32_t*>carve(layout, size)
    index.count = size // sizeof(uint32_t)


cdef inline uint32_t byte_at(const History* history, uint32_t position) noexcept nogil:
    return history.bytes[position & history.mask]


cdef inline void append(History* history, uint32_t byte, Journal* journal) noexcept nogil:
    cdef uint8_t* place = &history.bytes[history.position & history.mask]
    history.position += 1
    history.latest = history.latest << 8 | byte
    place[0] = byte
    touch(journal, place)


cdef inline uint32_t equal_bytes(uint64_t first, uint64_t second) noexcept nogil:
    """How many are equal from the lowest up. It has no branch, which would wait for memory."""
    return (trailing_zeros(first ^ second | 1ULL << 63) >> 3) + (first == second)


cdef inline uint32_t agreement(const History* history, uint32_t position) noexcept nogil:
    """How many of the bytes before `position` equal the latest ones, up to MAX_AGREEMENT."""
    cdef const uint8_t* end = &history.bytes[position & history.mask]
    cdef const uint8_t* now = &history.bytes[history.position & history.mask]
    cdef uint32_t near = equal_bytes(load_be64(end - 8), history.latest)
    return near + (near >> 3) * equal_bytes(load_be64(end - 16), load_be64(now - 16))


cdef inline uint32_t exchange(
    Index* index, uint32_t key, uint32_t position, Journal* journal
) noexcept nogil:
    """Enter `position` under `key`, and return the one that was there."""
    cdef uint32_t* entry = &index.positions[pick(key, index.count)]
    entry[0], position = position, entry[0]
    touch(journal, entry)
    return position


cdef inline void follow_match(Match* match, bint hit) noexcept nogil:
    """Step past a byte. A miss keeps the alignment, as the bytes after it may agree again."""
    match.length = match.length + (match.length < MAX_LENGTH) if hit else 0
    match.misses = match.misses << 1 | (not hit)
    match.position += 1


cdef inline void consider(Match* match, const History* history, uint32_t candidate) noexcept nogil:
    """Move to `candidate` if more bytes agree there. By masks: a branch would wait for memory."""
    cdef uint32_t length = agreement(history, candidate)
    cdef bint is_better = (length > match.length) & (candidate != history.position)
    match.position += candidate - match.position & -is_better
    match.length += length - match.length & -is_better
