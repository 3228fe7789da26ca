# The arithmetic coder behind `arith` and `arith-static`. It knows no model: a caller gives it a
# symbol's interval. The C core has the same coder for single bits.
#
# The range is 64 bits wide and is refilled 32 bits at a time. A decoder reads zeros past the end
# of the payload, so the encoder ends on the number with the most final zero bits. It drops
# whole zero bytes, and the frame may drop five bits more.

from libc.stdint cimport UINT64_MAX, uint8_t, uint32_t, uint64_t

from bitrill._coders.common.cpu cimport likely, load_be32, store_be32, store_be64, unlikely


cdef struct RangeEncoder:
    uint64_t low
    uint64_t range
    uint8_t* start
    uint8_t* at
    uint8_t* last_word  # the last place where 8 bytes fit


cdef inline void start_encoding(RangeEncoder* e, uint8_t* out, Py_ssize_t room) noexcept nogil:
    e.low = 0
    e.range = UINT64_MAX
    e.start = e.at = out
    e.last_word = out + room - 8


cdef inline void carry(RangeEncoder* e) noexcept nogil:
    cdef uint8_t* digit = e.at
    while digit > e.start:
        digit -= 1
        digit[0] += 1
        if digit[0] != 0:
            break


cdef inline void narrow(RangeEncoder* e, uint64_t offset, uint64_t width) noexcept nogil:
    e.low += offset
    if unlikely(e.low < offset):
        carry(e)
    e.range = width
    if unlikely(width >> 32 == 0):
        if likely(e.at <= e.last_word):
            store_be32(e.at, e.low >> 32)
            e.at += 4
        e.low <<= 32
        e.range <<= 32


cdef inline void encode_interval(
    RangeEncoder* e, uint32_t start, uint32_t width, unsigned total_bits
) noexcept nogil:
    """Code [start, start + width) out of 2**total_bits, which is at most 2**24."""
    cdef uint64_t unit = e.range >> total_bits
    narrow(e, unit * start, unit * width)


cdef inline Py_ssize_t finish_encoding(RangeEncoder* e) noexcept nogil:
    """Return the payload's size, which may be 0, or -1 if the room ran out."""
    cdef uint64_t dropped = UINT64_MAX
    if e.at > e.last_word:
        return -1
    while -e.low & dropped >= e.range:
        dropped >>= 1
    if e.low + (-e.low & dropped) < e.low:
        carry(e)
    store_be64(e.at, e.low + (-e.low & dropped))
    e.at += 8
    while e.at > e.start and (e.at - 1)[0] == 0:
        e.at -= 1
    return e.at - e.start


cdef struct RangeDecoder:
    uint64_t code  # the payload's number less the low end of the range
    uint64_t range
    const uint8_t* at
    const uint8_t* end


cdef inline uint32_t next_word(RangeDecoder* d) noexcept nogil:
    cdef uint32_t word = 0
    cdef unsigned shift = 32
    if likely(d.end - d.at >= 4):
        d.at += 4
        return load_be32(d.at - 4)
    while d.at < d.end:
        shift -= 8
        word |= <uint32_t>d.at[0] << shift
        d.at += 1
    return word


cdef inline void start_decoding(
    RangeDecoder* d, const uint8_t* payload, Py_ssize_t size
) noexcept nogil:
    d.at = payload
    d.end = payload + size
    d.range = UINT64_MAX
    d.code = <uint64_t>next_word(d) << 32
    d.code |= next_word(d)


cdef inline void follow(RangeDecoder* d, uint64_t offset, uint64_t width) noexcept nogil:
    d.code -= offset
    d.range = width
    if unlikely(width >> 32 == 0):
        d.code = d.code << 32 | next_word(d)
        d.range <<= 32


cdef inline uint64_t peek_point(const RangeDecoder* d, unsigned total_bits) noexcept nogil:
    """A point inside the next symbol's interval. Damage can put it at 2**total_bits or past it."""
    return d.code // (d.range >> total_bits)


cdef inline void take_interval(
    RangeDecoder* d, uint32_t start, uint32_t width, unsigned total_bits
) noexcept nogil:
    cdef uint64_t unit = d.range >> total_bits
    follow(d, unit * start, unit * width)
