"""Writes bytes in any prefix code."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from bitrill._coders.common.bits cimport BitWriter
from bitrill._coders.prefix.code cimport LONGEST_CODEWORD, Code
from bitrill._coders.common.cpu cimport likely, store_be64, unlikely, wide_allowed, wide_void
from bitrill._coders.prefix.lanes cimport WriteLane, pin, write_body


cdef extern from "groups.h" nogil:
    bint can_join_groups "bitrill_can_join_groups"()
    void join_groups "bitrill_join_groups"(
        const uint8_t* planes, const uint8_t* block, Py_ssize_t count, uint64_t* groups
    )

cdef enum:
    # Symbols gathered for one write, which they nearly always fit.
    GROUP = 8
    GROUP_BYTES = GROUP * LONGEST_CODEWORD // 8
    # Of an entry.
    LENGTH_BITS = 5
    # What join_groups takes: multiples of JOINED groups, and codewords of two bytes.
    JOINED = 8
    JOINED_AT_MOST = 128
    LONGEST_JOINED = 16

# The end of the output. Unlike a BitWriter it has its last bits at the top, and no bounds check.
cdef struct Tail:
    uint8_t* at
    uint64_t bits
    uint64_t width

cdef bint wide = wide_allowed()
cdef bint joins_groups = can_join_groups()


cdef void index_codewords(Codewords* codewords, const Code* code) noexcept nogil:
    cdef int index, symbol, length
    cdef uint32_t bits
    memset(codewords, 0, sizeof(Codewords))
    for index in range(code.count):
        symbol, length = code.symbols[index], code.lengths[index]
        bits = code.starts[index] >> (32 - length)
        codewords.entries[symbol] = <uint64_t>code.starts[index] << 32 | length
        # A codeword that the planes cannot hold makes its group look too wide.
        codewords.planes[0][symbol] = length if length <= LONGEST_JOINED else 255
        codewords.planes[1][symbol] = bits
        codewords.planes[2][symbol] = bits >> 8


cdef inline void append(Tail* tail, uint64_t bits, uint8_t new_width) noexcept nogil:
    tail.bits |= bits >> tail.width
    store_be64(tail.at, tail.bits)
    tail.at += new_width >> 3
    tail.bits <<= new_width & 56
    tail.width = new_width & 7


cdef inline bint write_group(
    Tail* tail, const uint64_t* entries, const uint8_t* group, int count
) noexcept nogil:
    """Write `count` symbols if they fit one word, and say whether they did."""
    cdef uint64_t bits = 0, width = tail.width, entry
    cdef int index
    # Each codeword pushes the later ones down, and the lengths litter only the lowest bits.
    for index in range(count - 1, -1, -1):
        entry = entries[group[index]]
        bits = bits >> (entry & 63) | entry
        width += entry
        pin(width)
    if count > 1 and unlikely(<uint8_t>width > 64 - LENGTH_BITS):
        return False
    append(tail, bits >> LENGTH_BITS << LENGTH_BITS, width)
    return True


cdef inline void write_halves(
    Tail* tail, const uint64_t* entries, const uint8_t* group
) noexcept nogil:
    cdef int index
    pin(group)  # or the usual case keeps its loads in registers for this one
    for _ in range(2):
        if not write_group(tail, entries, group, GROUP // 2):
            for index in range(GROUP // 2):
                write_group(tail, entries, group + index, 1)
        group += GROUP // 2


cdef inline void write_groups(
    Tail* tail, const Codewords* codewords, const uint8_t* at, Py_ssize_t count
) noexcept nogil:
    cdef const uint8_t* end = at + count * GROUP
    cdef uint64_t[JOINED_AT_MOST] joined
    cdef uint64_t group
    cdef Py_ssize_t index, batch
    while joins_groups and end - at >= JOINED * GROUP:
        batch = min((end - at) // GROUP & -JOINED, <Py_ssize_t>JOINED_AT_MOST)
        join_groups(codewords.planes[0], at, batch, joined)
        for index in range(batch):
            group = joined[index]
            if likely(<uint8_t>group <= 56):
                append(tail, group >> 8 << 8, tail.width + group)
            else:
                write_halves(tail, codewords.entries, at + index * GROUP)
        at += batch * GROUP
    while at != end:
        if not write_group(tail, codewords.entries, at, GROUP):
            write_halves(tail, codewords.entries, at)
        at += GROUP


cdef void write_lane(
    BitWriter* w, const void* table, const uint8_t* at, const uint8_t* end
) noexcept nogil:
    cdef const Codewords* codewords = <const Codewords*>table
    cdef Tail tail = Tail(w.at, w.pending << 1 << (63 - w.count), w.count)
    cdef Py_ssize_t groups
    while True:
        # As many as are sure to have room.
        groups = min((end - at) // GROUP, (w.last_word - tail.at) // GROUP_BYTES)
        if groups <= 0:
            break
        write_groups(&tail, codewords, at, groups)
        at += groups * GROUP
    while at < end and tail.at <= w.last_word:
        write_group(&tail, codewords.entries, at, 1)
        at += 1
    w.at, w.pending, w.count = tail.at, tail.bits >> 1 >> (63 - tail.width), tail.width


cdef wide_void write_lane_wide(
    BitWriter* w, const void* table, const uint8_t* at, const uint8_t* end
) noexcept nogil:
    write_lane(w, table, at, end)


cdef Py_ssize_t write_symbols(
    BitWriter* w, const Codewords* codewords, const uint8_t* block, Py_ssize_t size
) noexcept nogil:
    """Finish the payload. Return its size, or GAVE_UP."""
    if wide:
        return write_body(w, <WriteLane>write_lane_wide, codewords, block, size, 1)
    return write_body(w, write_lane, codewords, block, size, 1)
