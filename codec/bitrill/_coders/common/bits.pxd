# Bit input and output, most significant bit first.
#
# A payload that must say where it ends does so with a stop bit: a one, then zeros to the end of
# the byte. That costs less than a symbol count.

from libc.stdint cimport uint8_t, uint64_t

from bitrill._coders.common.cpu cimport likely, load_be64, store_be64, trailing_zeros


cdef struct BitWriter:
    uint8_t* start
    uint8_t* at
    uint8_t* last_word  # the last place where 8 bytes fit
    uint64_t pending  # its low `count` bits are not yet whole bytes of output
    unsigned count


cdef inline void start_writing(BitWriter* w, uint8_t* out, Py_ssize_t room) noexcept nogil:
    w.start = w.at = out
    w.last_word = out + room - 8
    w.pending = 0
    w.count = 0


cdef inline void add_bits(BitWriter* w, uint64_t value, unsigned width) noexcept nogil:
    """Queue `value`, which must fit `width`. Up to 56 bits may be queued between drains."""
    w.pending = w.pending << width | value
    w.count += width


cdef inline void drain_bits(BitWriter* w) noexcept nogil:
    """Write the whole bytes that are queued. Once the room is used up, they are dropped."""
    if likely(w.at <= w.last_word):
        store_be64(w.at, w.pending << (-w.count & 63))
        w.at += w.count >> 3
    w.count &= 7


cdef inline void write_bits(BitWriter* w, uint64_t value, unsigned width) noexcept nogil:
    add_bits(w, value, width)
    drain_bits(w)


cdef inline Py_ssize_t bits_written(const BitWriter* w) noexcept nogil:
    return (w.at - w.start) * 8 + w.count


cdef inline Py_ssize_t finish_bits(BitWriter* w) noexcept nogil:
    """Pad with zeros to a whole byte. Return the size, or -1 if the room ran out."""
    write_bits(w, 0, -w.count & 7)
    return w.at - w.start if w.at <= w.last_word else -1


cdef inline Py_ssize_t finish_with_stop_bit(BitWriter* w) noexcept nogil:
    write_bits(w, 1, 1)
    return finish_bits(w)


cdef struct BitReader:
    const uint8_t* data
    Py_ssize_t size
    Py_ssize_t position  # in bits; it may pass the end, where every bit reads as zero


cdef inline void start_reading(BitReader* r, const uint8_t* data, Py_ssize_t size) noexcept nogil:
    r.data = data
    r.size = size
    r.position = 0


cdef inline uint64_t peek_bits(const BitReader* r) noexcept nogil:
    """The next 57 bits or more, at the top of the word."""
    cdef Py_ssize_t first = r.position >> 3, index
    cdef uint64_t word = 0
    if likely(first + 8 <= r.size):
        word = load_be64(r.data + first)
    else:
        for index in range(first, r.size):
            word |= <uint64_t>r.data[index] << (56 - 8 * (index - first))
    return word << (r.position & 7)


cdef inline uint64_t read_bits(BitReader* r, unsigned width) noexcept nogil:
    """Take 0 to 57 bits."""
    cdef uint64_t value = peek_bits(r) >> 1 >> (63 - width)
    r.position += width
    return value


cdef inline Py_ssize_t stop_bit_position(const uint8_t* data, Py_ssize_t size) noexcept nogil:
    """How many bits precede the stop bit, or -1 if the last byte has none."""
    if size == 0 or data[size - 1] == 0:
        return -1
    return size * 8 - 1 - trailing_zeros(data[size - 1])
