"""Extended Huffman coding, whose symbols are pairs of bytes."""

import mmap

cimport cython
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from bitrill._coders.common.bits cimport (
    BitReader, BitWriter, add_bits, bits_written, drain_bits, peek_bits, read_bits, start_reading,
    start_writing, write_bits,
)
from bitrill._coders.prefix.code_builders cimport huffman_lengths, sort_keys
from bitrill._coders.prefix.code_tables cimport (
    Alphabet, canonical_order, read_alphabet, read_lengths, write_alphabet, write_lengths,
)
from bitrill._coders.common.cpu cimport load_be64, load_le16, store_le16, unlikely
from bitrill._coders.common.kernel cimport GAVE_UP, MAX_BLOCK, Kernel
from bitrill._coders.prefix.lanes cimport (
    LANES, Body, Lane, lane_fault, open_body, read_repeats, write_body, write_repeats,
)

cdef enum:
    PAIR_VALUES = 1 << 16
    MOST_PAIRS = MAX_BLOCK // 2
    # A deeper Huffman tree needs more pairs than a block has, so no limit has to be enforced.
    LONGEST = 21
    LENGTH_BITS = 8  # of a slot
    HINT_BITS = 12

# A pair is a little-endian number in memory. In tables its first byte is the high one.
cdef struct Workspace:
    uint32_t[PAIR_VALUES] slots  # by pair: its count, then its codeword; zero between blocks
    uint32_t[MOST_PAIRS] keys
    uint64_t[MOST_PAIRS] weights
    uint64_t[MOST_PAIRS] spare
    uint16_t[MOST_PAIRS] symbols
    uint16_t[MOST_PAIRS] order
    uint8_t[MOST_PAIRS] lengths
    uint8_t[MOST_PAIRS] ranked_lengths

# Canonical codewords of one length are consecutive, so a length is all there is to look up.
cdef struct Decoder:
    uint8_t[1 << HINT_BITS] hints  # the shortest codeword that starts with these bits
    uint32_t[LONGEST + 1] limits  # by length: where its codewords end, scaled to LONGEST bits
    int[LONGEST + 1] offsets  # by length: from a codeword to its place in `pairs`
    const uint16_t* pairs


cdef inline uint16_t swap_bytes(uint16_t pair) noexcept nogil:
    return pair << 8 | pair >> 8


cdef void write_lane(
    BitWriter* writer, const void* table, const uint8_t* at, const uint8_t* end
) noexcept nogil:
    cdef const uint32_t* slots = <const uint32_t*>table
    cdef BitWriter w = writer[0]
    cdef uint32_t slot
    while at < end:
        for _ in range(2):
            if at < end:
                slot = slots[load_le16(at)]
                add_bits(&w, slot >> LENGTH_BITS, <uint8_t>slot)
                at += 2
        drain_bits(&w)
    writer[0] = w


cdef void build_decoder(Decoder* decoder, const Alphabet* alphabet, uint16_t* pairs) noexcept nogil:
    cdef Py_ssize_t index = 0, hinted = 0, reach
    cdef uint32_t limit = 0
    cdef int length
    canonical_order(alphabet, pairs)
    for length in range(1, LONGEST + 1):
        decoder.offsets[length] = index - (limit >> (LONGEST - length))
        while index < alphabet.count and alphabet.lengths[pairs[index]] == length:
            pairs[index] = swap_bytes(alphabet.symbols[pairs[index]])
            limit += 1 << (LONGEST - length)
            index += 1
        decoder.limits[length] = limit
        reach = (limit + (1 << (LONGEST - HINT_BITS)) - 1) >> (LONGEST - HINT_BITS)
        memset(decoder.hints + hinted, length, reach - hinted)
        hinted = reach
    decoder.pairs = pairs


cdef inline unsigned read_pair(
    const Decoder* decoder, uint64_t window, uint8_t* out
) noexcept nogil:
    """Decode the codeword at the top of `window`, and return its length."""
    cdef unsigned length = decoder.hints[window >> (64 - HINT_BITS)]
    while unlikely(window >> (64 - LONGEST) >= decoder.limits[length]):
        length += 1
    store_le16(out, decoder.pairs[<int>(window >> (64 - length)) + decoder.offsets[length]])
    return length


cdef void read_side_by_side(
    Lane* lanes, const uint8_t* payload, const Decoder* decoder
) noexcept nogil:
    """Decode two pairs from each lane in turn, until one is near its end."""
    cdef Py_ssize_t[LANES] positions
    cdef Py_ssize_t lane, rounds, done
    cdef uint64_t window
    cdef unsigned length
    while True:
        rounds = MAX_BLOCK
        for lane in range(LANES):
            positions[lane] = lanes[lane].position
            rounds = min(
                rounds,
                (lanes[lane].stop - positions[lane] - 64) // (2 * LONGEST),
                (lanes[lane].out_end - lanes[lane].out) // 4,
            )
        if rounds <= 0:
            return
        for done in range(rounds):
            for lane in range(LANES):
                window = load_be64(payload + (positions[lane] >> 3)) << (positions[lane] & 7)
                length = read_pair(decoder, window, lanes[lane].out + 4 * done)
                length += read_pair(decoder, window << length, lanes[lane].out + 4 * done + 2)
                positions[lane] += length
        for lane in range(LANES):
            lanes[lane].position = positions[lane]
            lanes[lane].out += 4 * rounds


cdef const char* read_pairs(
    BitReader* r, const Decoder* decoder, uint8_t* block, Py_ssize_t* pairs
) noexcept nogil:
    cdef Body body
    cdef Lane* lane
    cdef const char* fault = open_body(&body, r, block, 2)
    cdef int index
    if fault:
        return fault
    if body.count == LANES:
        read_side_by_side(body.lanes, r.data, decoder)
    for index in range(body.count):
        lane = &body.lanes[index]
        r.position = lane.position
        while r.position < lane.stop and lane.out < lane.out_end:
            r.position += read_pair(decoder, peek_bits(r), lane.out)
            lane.out += 2
        lane.position = r.position
        fault = lane_fault(&body, lane)
        if fault:
            return fault
        pairs[0] = (lane.out - block) // 2
    return NULL


@cython.final
cdef class HuffmanPairs(Kernel):
    cdef object pages
    cdef Workspace* space
    cdef Alphabet alphabet

    def __cinit__(self):
        # Short blocks touch few of these pages. calloc would touch all those that it reuses.
        try:
            self.pages = mmap.mmap(-1, sizeof(Workspace), access=mmap.ACCESS_COPY)
        except OSError as error:
            raise MemoryError from error
        cdef uint8_t[::1] view = self.pages
        self.space = <Workspace*>&view[0]
        self.alphabet.symbols = self.space.symbols
        self.alphabet.lengths = self.space.lengths

    @staticmethod
    def footprint():
        return sizeof(Workspace) + 1024

    cdef void count_pairs(self, const uint8_t* block, Py_ssize_t pairs) noexcept nogil:
        """Put the counts in the slots, and the pairs that have one in the alphabet."""
        cdef Workspace* space = self.space
        cdef Py_ssize_t count = 0, index
        cdef uint16_t pair
        for index in range(pairs):
            pair = load_le16(block + 2 * index)
            space.keys[count] = swap_bytes(pair)
            count += space.slots[pair] == 0
            space.slots[pair] += 1
        sort_keys(space.keys, count, 0, <uint32_t*>space.spare)
        for index in range(count):
            space.symbols[index] = space.keys[index]
        self.alphabet.count = count

    cdef Py_ssize_t choose(self, const uint8_t* block, Py_ssize_t pairs) noexcept nogil:
        """Fill the alphabet and the slots with the block's code. Return its cost in bits."""
        cdef Workspace* space = self.space
        cdef Py_ssize_t index, bits = 0
        cdef uint32_t start = 0, length
        self.count_pairs(block, pairs)
        cdef Py_ssize_t count = self.alphabet.count
        for index in range(count):
            space.keys[index] = space.slots[swap_bytes(space.symbols[index])] << 16 | index
        sort_keys(space.keys, count, 16, <uint32_t*>space.spare)
        for index in range(count):
            space.weights[index] = space.keys[index] >> 16
        huffman_lengths(space.weights, count, space.ranked_lengths, space.spare)
        for index in range(count):
            space.lengths[<uint16_t>space.keys[index]] = space.ranked_lengths[index]
            bits += space.weights[index] * space.ranked_lengths[index]

        canonical_order(&self.alphabet, space.order)
        for index in range(count):
            length = space.lengths[space.order[index]]
            space.slots[swap_bytes(space.symbols[space.order[index]])] = (
                start >> (LONGEST - length) << LENGTH_BITS | length
            )
            start += 1 << (LONGEST - length)
        return bits

    cdef void clear_slots(self) noexcept nogil:
        cdef Py_ssize_t index
        for index in range(self.alphabet.count):
            self.space.slots[swap_bytes(self.space.symbols[index])] = 0

    cdef Py_ssize_t encode_block(
        self, const uint8_t* block, Py_ssize_t size, uint8_t* payload, Py_ssize_t room
    ) noexcept nogil:
        cdef Py_ssize_t pairs = size // 2, bits, written
        cdef BitWriter w
        if pairs == 0:
            return GAVE_UP
        bits = self.choose(block, pairs)
        start_writing(&w, payload, room)
        if size & 1:
            write_bits(&w, 1 << 8 | block[size - 1], 9)
        else:
            write_bits(&w, 0, 1)
        write_alphabet(&w, &self.alphabet)
        write_lengths(&w, &self.alphabet)
        if self.alphabet.count == 1:
            written = write_repeats(&w, pairs)
        elif bits_written(&w) + bits < 8 * size:
            written = write_body(&w, write_lane, self.space.slots, block, pairs, 2)
        else:
            written = GAVE_UP
        self.clear_slots()
        return written

    cdef Py_ssize_t decode_block(
        self, const uint8_t* payload, Py_ssize_t size, uint8_t* block
    ) noexcept nogil:
        cdef Py_ssize_t pairs = 0, index
        cdef Decoder decoder
        cdef BitReader r
        start_reading(&r, payload, size)
        cdef int odd = read_bits(&r, 1)
        cdef uint8_t last_byte = read_bits(&r, 8 * odd)
        cdef const char* fault = read_alphabet(&r, &self.alphabet, MOST_PAIRS, PAIR_VALUES)
        if not fault:
            fault = read_lengths(&r, &self.alphabet, LONGEST)
        if fault:
            return self.fail(fault)
        if self.alphabet.count == 1:
            fault = read_repeats(&r, &pairs, 2)
            for index in range(pairs):
                store_le16(block + 2 * index, swap_bytes(self.space.symbols[0]))
        else:
            build_decoder(&decoder, &self.alphabet, self.space.order)
            fault = read_pairs(&r, &decoder, block, &pairs)
        block[2 * pairs] = last_byte
        return self.fail(fault) if fault else 2 * pairs + odd

    def codewords(self, bytes block not None, /):
        cdef uint16_t symbol
        cdef uint32_t slot
        if len(block) > MAX_BLOCK:
            raise ValueError(f"a block holds at most {MAX_BLOCK} bytes, not {len(block)}")
        found = {}
        if len(block) >= 2:
            self.claim()
            self.choose(block, len(block) // 2)
            try:
                for index in range(self.alphabet.count):
                    symbol = self.space.symbols[self.space.order[index]]
                    slot = self.space.slots[swap_bytes(symbol)]
                    bits = f"{slot >> LENGTH_BITS:032b}"
                    found[int(symbol).to_bytes(2)] = bits[32 - <uint8_t>slot:]
            finally:
                self.clear_slots()
                self.busy = False
        return found
