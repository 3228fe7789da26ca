# Codes bytes with the range coder from a table of intervals, whatever model made the table.
#
# No symbol marks a block's end. A payload of n bytes is a point on a grid of 256**-n, and the
# block ends at the first byte that leaves it the highest grid point in the range. The table
# leaves its top unit unused, so each byte lowers the top of the range, and a fine enough grid
# always tells the last byte from the one before. That is usually the grid that the range
# needs anyway.

from libc.stdint cimport UINT64_MAX, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from bitrill._coders.common.cpu cimport load_le64, store_be64, store_le64, unlikely
from bitrill._coders.common.range_coder cimport (
    RangeDecoder,
    RangeEncoder,
    carry,
    encode_interval,
    peek_point,
    take_interval,
)

cdef enum:
    TOTAL_BITS = 16
    USABLE = (1 << TOTAL_BITS) - 1
    LOOKUP_BITS = 10
    LOOKUP_SHIFT = TOTAL_BITS - LOOKUP_BITS
    FRACTION_BITS = 16
    DAMAGED = -1


cdef struct Intervals:
    uint16_t[257] start  # byte b has [start[b], start[b + 1])
    # The byte at the start of each equal slice of the total.
    uint8_t[(1 << LOOKUP_BITS) + 1] lookup
    uint32_t[256] slices_per_unit  # the number of slices over each interval's width
    bint has_lookup  # only a decoder builds those two


cdef inline void set_intervals(Intervals* table, const uint32_t* counts) noexcept nogil:
    """Give each byte that has a count one unit, and share out the rest. Some byte must."""
    cdef uint64_t total = 0, present = 0, scale, position = 0
    cdef size_t byte
    for byte in range(256):
        total += counts[byte]
        present += counts[byte] != 0
    scale = ((USABLE - present) << 32) // total
    table.start[0] = 0
    for byte in range(256):
        position += counts[byte] * scale + (<uint64_t>(counts[byte] != 0) << 32)
        table.start[byte + 1] = position >> 32
    table.has_lookup = False


cdef inline void build_lookup(Intervals* table) noexcept nogil:
    # Count the intervals that start in each slice, then sum the counts, eight in one product.
    # Filling each interval's slices instead would mispredict for every common byte.
    cdef size_t byte, index, previous = 0
    cdef uint64_t count = 0, sums = 0
    cdef uint32_t width
    memset(table.lookup, 0, sizeof(table.lookup))
    for byte in range(1, 256):
        index = (table.start[byte] + (1U << LOOKUP_SHIFT) - 1) >> LOOKUP_SHIFT
        count = (count & -<uint64_t>(index == previous)) + 1
        table.lookup[index] = count
        previous = index
    for index in range(0, 1U << LOOKUP_BITS, 8):
        count = load_le64(table.lookup + index) * 0x0101010101010101ULL
        store_le64(table.lookup + index, count + sums)
        sums += (count >> 56) * 0x0101010101010101ULL
    for byte in range(256):
        width = max(1, table.start[byte + 1] - table.start[byte])
        table.slices_per_unit[byte] = (1U << (LOOKUP_BITS + FRACTION_BITS)) // width
    table.has_lookup = True


cdef inline void encode_byte(RangeEncoder* e, const Intervals* table, size_t byte) noexcept nogil:
    encode_interval(e, table.start[byte], table.start[byte + 1] - table.start[byte], TOTAL_BITS)


cdef inline Py_ssize_t encode_last_byte(
    RangeEncoder* e, const Intervals* table, size_t byte
) noexcept nogil:
    """End the payload. Return its size, or -1 if the room ran out."""
    cdef uint64_t before = e.range
    cdef uint64_t lowered = before - (before >> TOTAL_BITS) * table.start[byte + 1]
    cdef uint64_t grid = 1ULL << 56, top, above
    cdef Py_ssize_t size = 1
    encode_byte(e, table, byte)
    # The range is empty only if another thread changed the block after its bytes were counted.
    if e.at > e.last_word or e.range == 0:
        return -1
    if e.range > before:  # the coder has moved on by a word
        lowered = lowered << 32 if lowered >> 32 == 0 else UINT64_MAX
    top = e.low + e.range - 1
    while True:
        above = top & (grid - 1)
        if above < e.range and lowered >= grid - above:
            break
        grid >>= 8
        size += 1
    if top - above < e.low:
        carry(e)
    store_be64(e.at, top - above)
    return e.at - e.start + size


cdef struct Ending:
    size_t padding  # how many zero bytes the decoder has read past the payload, once it has
    bint reached


cdef inline Ending expect_ending(size_t payload_size) noexcept nogil:
    return Ending(8 - payload_size if payload_size < 8 else -payload_size & 3, False)


cdef inline Py_ssize_t decode_bytes(
    RangeDecoder* decoder, Ending* ending, Intervals* table, uint8_t* out, Py_ssize_t most,
    uint32_t* tally,
) noexcept nogil:
    """Decode until the end or `most` bytes, counting each in `tally` if there is one.

    Return how many, or DAMAGED.
    """
    cdef RangeDecoder d = decoder[0]  # a local copy stays in registers
    cdef Py_ssize_t count = 0
    cdef size_t byte
    cdef size_t guess = min(peek_point(&d, TOTAL_BITS), <uint64_t>USABLE) >> LOOKUP_SHIFT
    cdef uint64_t point, start, before
    cdef bint was_drained
    if not table.has_lookup:
        build_lookup(table)
    while count < most:
        point = peek_point(&d, TOTAL_BITS)
        if unlikely(point >= table.start[256]):
            return DAMAGED
        byte = table.lookup[guess]
        while unlikely(point >= table.start[byte + 1]):
            byte += 1
        start = table.start[byte]
        # Where this point lies in its interval tells the next point's slice, or an earlier one.
        # So the next lookup need not wait for the next division.
        guess = (point - start) * table.slices_per_unit[byte] >> FRACTION_BITS
        before = d.range
        was_drained = d.at == d.end
        take_interval(&d, start, table.start[byte + 1] - start, TOTAL_BITS)
        out[count] = byte
        count += 1
        if tally != NULL:
            tally[byte] += 1
        if unlikely(d.at == d.end):
            if was_drained and d.range > before:
                ending.padding += 4
            if ending.padding >= 8:
                return DAMAGED
            if d.range - d.code <= 1ULL << 8 * ending.padding:
                ending.reached = True
                break
    decoder[0] = d
    return count
