"""Cuts a block's codewords into lanes, and finds the lanes again."""

from libc.stdint cimport uint8_t

from bitrill._coders.common.bits cimport (
    BitReader, BitWriter, finish_with_stop_bit, stop_bit_position
)
from bitrill._coders.common.cpu cimport load_le16, store_le16
from bitrill._coders.common.kernel cimport GAVE_UP, MAX_BLOCK
from bitrill._coders.common.universal cimport read_count, write_count

cdef enum:
    # From this many bytes, the trailer costs a fraction of a percent.
    LANES_FROM = 4096
    # Where each lane but the last ends, the number of symbols, and a zero.
    TRAILER = 2 * LANES + 1


cdef Py_ssize_t write_body(
    BitWriter* w, WriteLane write, const void* codewords,
    const uint8_t* block, Py_ssize_t symbols, int symbol_size,
) noexcept nogil:
    """Finish the payload. Return its size, or GAVE_UP."""
    cdef Py_ssize_t size = symbols * symbol_size, lane, written = 0
    cdef Py_ssize_t[LANES] fields
    if size < LANES_FROM:
        write(w, codewords, block, block + size)
        return finish_with_stop_bit(w)

    for lane in range(LANES):
        write(
            w,
            codewords,
            block + lane * symbols // LANES * symbol_size,
            block + (lane + 1) * symbols // LANES * symbol_size,
        )
        written = fields[lane] = finish_with_stop_bit(w)
        if written < 0 or written + TRAILER >= size:
            return GAVE_UP
    fields[LANES - 1] = symbols - 1
    for lane in range(LANES):
        store_le16(w.at + 2 * lane, fields[lane])
    w.at[TRAILER - 1] = 0
    return written + TRAILER


cdef const char* open_body(
    Body* body, BitReader* r, uint8_t* block, int symbol_size
) noexcept nogil:
    """Find the lanes that follow the reader's position. Return what is wrong, or NULL."""
    cdef Py_ssize_t symbols = MAX_BLOCK // symbol_size, size = r.size, position = r.position
    cdef Py_ssize_t index, end
    cdef Lane* lane
    body.count = 1
    if size > TRAILER and r.data[size - 1] == 0:
        body.count = LANES
        size -= TRAILER
        symbols = load_le16(r.data + size + 2 * (LANES - 1)) + 1
        if symbols * symbol_size > MAX_BLOCK:
            return "it holds more than a block"

    for index in range(body.count):
        end = size if index == body.count - 1 else load_le16(r.data + size + 2 * index)
        if end > size:
            return "a lane ends outside the payload"
        lane = &body.lanes[index]
        lane.position = position
        lane.stop = stop_bit_position(r.data, end)
        if lane.stop < position:
            return "a lane has no stop bit"
        lane.out = block + index * symbols // body.count * symbol_size
        lane.out_end = block + (index + 1) * symbols // body.count * symbol_size
        position = 8 * end
    return NULL


cdef const char* lane_fault(const Body* body, const Lane* lane) noexcept nogil:
    """What is wrong with a lane that was decoded until its bits or its room ran out, or NULL."""
    if lane.position > lane.stop:
        return "a lane ends inside a codeword"
    if lane.position < lane.stop:
        return "a lane holds too many symbols"
    if body.count > 1 and lane.out < lane.out_end:
        return "a lane holds too few symbols"
    return NULL


cdef Py_ssize_t write_repeats(BitWriter* w, Py_ssize_t symbols) noexcept nogil:
    """Finish a payload whose only symbol has the empty codeword."""
    write_count(w, symbols)
    return finish_with_stop_bit(w)


cdef const char* read_repeats(BitReader* r, Py_ssize_t* symbols, int symbol_size) noexcept nogil:
    symbols[0] = read_count(r, MAX_BLOCK // symbol_size)
    if symbols[0] == 0:
        return "the repeat count is out of range"
    if r.position != stop_bit_position(r.data, r.size):
        return "the stop bit does not follow the repeat count"
    return NULL
