"""Reads bytes in any prefix code, up to three with each look into a table."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from bitrill._coders.common.bits cimport BitReader, peek_bits
from bitrill._coders.prefix.code cimport LONGEST_CODEWORD, Code
from bitrill._coders.common.cpu cimport (
    load_be64, store_le32, trailing_zeros, unlikely, wide_allowed, wide_void,
)
from bitrill._coders.common.kernel cimport MAX_BLOCK, Kernel
from bitrill._coders.prefix.lanes cimport LANES, Body, Lane, lane_fault, open_body, pin

cdef enum:
    # A lookup entry holds, from its low end: the bits used (6), the symbols (24), their number (2).
    # Where no codeword fits, bits and number are 0 and a small table's offset stands between them.
    ENTRY_SYMBOLS = 3
    SYMBOLS_SHIFT = 6
    NUMBER_SHIFT = 30
    WINDOW_BITS = 63
    # A round takes from each lane as many entries as fit a window, and perhaps one more.
    ROUND_ENTRIES = WINDOW_BITS // LOOKUP_BITS
    ROUND_BITS = LONGEST_CODEWORD + ROUND_ENTRIES * LOOKUP_BITS
    ROUND_SYMBOLS = (ROUND_ENTRIES + 1) * ENTRY_SYMBOLS

cdef bint wide = wide_allowed()


cdef inline uint32_t entry_for(const Code* code, int index, int slot) noexcept nogil:
    cdef uint32_t symbol = code.symbols[index]
    return code.lengths[index] | symbol << (SYMBOLS_SHIFT + 8 * slot) | 1 << NUMBER_SHIFT


cdef inline void fill_entries(
    uint32_t* entries, int width, int slot, const Code* code, const uint32_t* tails
) noexcept nogil:
    """For each value of the next `width` bits: the symbol for `slot`, plus what follows it.

    What follows in the n bits left over is in the table of 2**n entries at `tails + 2**n`.
    """
    cdef uint32_t entry
    cdef uint32_t* span
    cdef Py_ssize_t index, place, size
    memset(entries, 0, sizeof(uint32_t) << width)
    for index in range(code.count):
        if code.lengths[index] <= width:
            entry = entry_for(code, index, slot)
            span = entries + (code.starts[index] >> (32 - width))
            size = 1 << (width - code.lengths[index])
            for place in range(size):
                span[place] = entry + (tails[size + place] if tails else 0)


cdef void fill_small_tables(uint32_t* lookup, const Code* code) noexcept nogil:
    cdef uint32_t* small = lookup + (1 << LOOKUP_BITS)
    cdef uint32_t* link
    cdef int index, spare_bits, first, place, offset = 0
    memset(small, 0, sizeof(uint32_t) << EXTRA_BITS)
    for index in range(code.count):
        spare_bits = LOOKUP_BITS + EXTRA_BITS - code.lengths[index]
        if 0 <= spare_bits < EXTRA_BITS:
            link = lookup + (code.starts[index] >> (32 - LOOKUP_BITS))
            if link[0] == 0:
                offset += 1 << EXTRA_BITS
                link[0] = offset << SYMBOLS_SHIFT
                memset(small + offset, 0, sizeof(uint32_t) << EXTRA_BITS)
            first = offset + (code.starts[index] << LOOKUP_BITS >> (32 - EXTRA_BITS))
            for place in range(first, first + (1 << spare_bits)):
                small[place] = entry_for(code, index, 0)


cdef void fill_lookup(uint32_t* lookup, const Code* code) noexcept nogil:
    cdef uint32_t[1 << LOOKUP_BITS] seconds
    cdef uint32_t[1 << (LOOKUP_BITS - 1)] thirds
    cdef int index, width, shortest = LOOKUP_BITS
    for index in range(code.count):
        shortest = min(shortest, code.lengths[index])
    for width in range(LOOKUP_BITS - 2 * shortest + 1):
        fill_entries(thirds + (1 << width), width, 2, code, NULL)
    for width in range(LOOKUP_BITS - shortest + 1):
        fill_entries(seconds + (1 << width), width, 1, code, thirds)
    fill_entries(lookup, LOOKUP_BITS, 0, code, seconds)
    fill_small_tables(lookup, code)


cdef wide_void fill_lookup_wide(uint32_t* lookup, const Code* code) noexcept nogil:
    fill_lookup(lookup, code)


cdef void build_lookup(uint32_t* lookup, const Code* code) noexcept nogil:
    """For each value of the next LOOKUP_BITS bits, the first symbols whose codewords lie within."""
    if wide:
        fill_lookup_wide(lookup, code)
    else:
        fill_lookup(lookup, code)


cdef inline uint32_t look_up(const uint32_t* lookup, uint64_t window) noexcept nogil:
    return lookup[window >> (64 - LOOKUP_BITS)]


cdef inline uint32_t look_up_fully(const uint32_t* lookup, uint64_t window) noexcept nogil:
    """The entry of the main table or of a small one, without a branch, or 0 if there is none."""
    cdef uint32_t index = window >> (64 - LOOKUP_BITS)
    cdef uint32_t further = (1 << LOOKUP_BITS) + (lookup[index] >> SYMBOLS_SHIFT)
    further += window << LOOKUP_BITS >> (64 - EXTRA_BITS)
    pin(further)
    return lookup[index if lookup[index] >> NUMBER_SHIFT else further]


cdef inline uint32_t search(const Code* code, uint64_t window) noexcept nogil:
    """An entry for the codeword at the top of `window`, or 0 if there is none."""
    cdef uint32_t top = window >> 32
    cdef int index = 0, span = code.count, half
    while span > 1:
        half = span >> 1
        index += half if code.starts[index + half] <= top else 0
        span -= half
    if (code.starts[index] ^ top) >> (32 - code.lengths[index]):
        return 0
    return entry_for(code, index, 0)


cdef inline uint64_t bits_at(const uint8_t* payload, Py_ssize_t position) noexcept nogil:
    """The 64 bits from `position` on. It loads nine bytes."""
    payload += position >> 3
    return load_be64(payload) << (position & 7) | <uint32_t>payload[8] << (position & 7) >> 8


cdef inline void refill(uint64_t* window, Py_ssize_t* front, const uint8_t* payload) noexcept nogil:
    """Top up a window from the bits at `front`, whose load need not wait for the lookups.

    A window's lowest one is a marker. Its place tells how many bits have been shifted out.
    """
    cdef Py_ssize_t used = trailing_zeros(window[0])
    window[0] = window[0] & (window[0] - 1) | bits_at(payload, front[0]) >> (used ^ 63) | 1
    front[0] += used
    pin(front[0])


cdef inline uint32_t take_entry(uint32_t entry, uint64_t* window, uint8_t** out) noexcept nogil:
    """Write the entry's symbols, and return how many they are."""
    window[0] <<= entry & 63
    entry >>= SYMBOLS_SHIFT
    pin(entry)
    store_le32(out[0], entry)
    entry >>= NUMBER_SHIFT - SYMBOLS_SHIFT
    out[0] += entry
    pin(out[0])
    return entry


cdef inline bint run_rounds(
    Lane** lanes, Py_ssize_t rounds, const uint8_t* payload, const Code* code,
    const uint32_t* lookup,
) noexcept nogil:
    """Decode the lanes side by side, without bounds checks. Return False at a false codeword."""
    cdef Py_ssize_t[LANES] fronts
    cdef uint64_t[LANES] windows
    cdef uint8_t* outs[LANES]
    cdef uint32_t moving, entry
    cdef int lane
    for lane in range(LANES):
        windows[lane] = bits_at(payload, lanes[lane].position) | 1
        fronts[lane] = lanes[lane].position + WINDOW_BITS
        outs[lane] = lanes[lane].out
    while rounds:
        rounds -= 1
        for _step in range(ROUND_ENTRIES - 1):
            for lane in range(LANES):
                take_entry(look_up(lookup, windows[lane]), &windows[lane], &outs[lane])
        # A long codeword leaves its lane where it is, so the last entry shows if there was one.
        moving = 1
        for lane in range(LANES):
            moving *= take_entry(look_up(lookup, windows[lane]), &windows[lane], &outs[lane])
            refill(&windows[lane], &fronts[lane], payload)
        if unlikely(moving == 0):
            for lane in range(LANES):
                entry = look_up_fully(lookup, windows[lane])
                if unlikely(entry == 0):
                    entry = search(code, windows[lane])
                    if entry == 0:
                        return False
                take_entry(entry, &windows[lane], &outs[lane])
                refill(&windows[lane], &fronts[lane], payload)
    for lane in range(LANES):
        lanes[lane].position = fronts[lane] - WINDOW_BITS
        lanes[lane].out = outs[lane]
    return True


cdef inline Py_ssize_t safe_rounds(const Lane* lane) noexcept nogil:
    """How many rounds are sure to load and store only inside the lane."""
    return min(
        (lane.stop - lane.position - WINDOW_BITS - 9 * 8) // ROUND_BITS,
        (lane.out_end - lane.out - 1) // ROUND_SYMBOLS,
    )


cdef inline void read_side_by_side(
    Body* body, const uint8_t* payload, const Code* code, const uint32_t* lookup
) noexcept nogil:
    """Decode all but the ends of the lanes, or up to some point before a false codeword."""
    cdef Lane* running[LANES]
    cdef Py_ssize_t rounds, safe
    cdef int lane, count
    while True:
        count = 0
        rounds = MAX_BLOCK
        for lane in range(body.count):
            safe = safe_rounds(&body.lanes[lane])
            if safe > 0:
                rounds = min(rounds, safe)
                running[count] = &body.lanes[lane]
                count += 1
        if count == 0:
            return
        # Decoding a lane twice over does no harm, and keeps the loop free of conditions.
        for lane in range(count, LANES):
            running[lane] = running[0]
        if not run_rounds(running, rounds, payload, code, lookup):
            return


cdef inline bint read_to_end(
    Lane* lane, BitReader r, const Code* code, const uint32_t* lookup
) noexcept nogil:
    """Decode until the lane's bits or its room run out. Return False at a false codeword."""
    cdef uint8_t* out = lane.out
    cdef uint64_t window
    cdef uint32_t entry
    r.position = lane.position
    while r.position < lane.stop and out < lane.out_end:
        window = peek_bits(&r)
        entry = look_up(lookup, window) if lookup else 0
        if entry & 63 and r.position + (entry & 63) <= lane.stop and lane.out_end - out >= 4:
            store_le32(out, entry >> SYMBOLS_SHIFT)
        else:
            entry = search(code, window)
            if entry == 0:
                return False
            out[0] = entry >> SYMBOLS_SHIFT
        out += entry >> NUMBER_SHIFT
        r.position += entry & 63
    lane.position = r.position
    lane.out = out
    return True


cdef void read_lanes(
    Body* body, const BitReader* r, const Code* code, const uint32_t* lookup, const char** fault
) noexcept nogil:
    cdef int lane
    if lookup and body.count > 1:
        read_side_by_side(body, r.data, code, lookup)
    for lane in range(body.count):
        if read_to_end(&body.lanes[lane], r[0], code, lookup):
            fault[0] = lane_fault(body, &body.lanes[lane])
        else:
            fault[0] = "it holds a codeword that its code lacks"
        if fault[0]:
            return


cdef wide_void read_lanes_wide(
    Body* body, const BitReader* r, const Code* code, const uint32_t* lookup, const char** fault
) noexcept nogil:
    read_lanes(body, r, code, lookup, fault)


cdef Py_ssize_t read_symbols(
    Kernel kernel, BitReader* r, const Code* code, const uint32_t* lookup, uint8_t* block
) noexcept nogil:
    """Read the rest of the payload, with or without a lookup. Return what decode_block does."""
    cdef Body body
    cdef const char* fault = open_body(&body, r, block, 1)
    if fault:
        return kernel.fail(fault)
    if wide:
        read_lanes_wide(&body, r, code, lookup, &fault)
    else:
        read_lanes(&body, r, code, lookup, &fault)
    return kernel.fail(fault) if fault else body.lanes[body.count - 1].out - block
