"""Universal codes over the ranks of bytes: by frequency in the block, or by move-to-front."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from bitrill._coders.common.bits cimport BitReader, BitWriter, read_bits, write_bits
from bitrill._coders.prefix.code cimport Code
from bitrill._coders.prefix.code_builders cimport rank_bytes
from bitrill._coders.ranks.move_to_front cimport (
    Recency, from_ranks, move_to_front, start_recency, to_ranks,
)
from bitrill._coders.prefix.table_coder cimport ReadyCode, TableCoder, codewords_by_symbol

from bitrill._coders.common.universal import DeltaCode, FibonacciCode, GammaCode


cdef ReadyCode code_of_ranks(universal):
    """The codewords of 1 to 256, for the symbols 0 to 255."""
    cdef ReadyCode ready = ReadyCode()
    entries = []
    for rank in range(256):
        bits, length = universal.codeword(rank + 1)
        entries.append((bits << (32 - length), length, rank))
    for index, (start, length, rank) in enumerate(sorted(entries)):
        ready.code.starts[index] = start
        ready.code.lengths[index] = length
        ready.code.symbols[index] = rank
    ready.code.count = 256
    ready.prepare()
    return ready


cdef ReadyCode GAMMA = code_of_ranks(GammaCode())
cdef ReadyCode DELTA = code_of_ranks(DeltaCode())
cdef ReadyCode FIBONACCI = code_of_ranks(FibonacciCode())


cdef class RankCoder(TableCoder):
    cdef ReadyCode ready
    cdef bint moves_to_front
    cdef Recency recency
    # By frequency: the block's bytes, commonest first.
    cdef uint8_t[256] ranking

    def __cinit__(self, str ranks):
        if ranks not in ("frequency", "move-to-front"):
            raise ValueError(f"no ranks by {ranks!r}")
        self.moves_to_front = ranks == "move-to-front"
        start_recency(&self.recency)

    cdef void hand_out_codewords(self, Code* code, int count) noexcept nogil:
        """Give the first `count` bytes of the ranking the codewords of their ranks."""
        cdef int index
        for index in range(256):
            if self.ready.code.symbols[index] < count:
                code.starts[code.count] = self.ready.code.starts[index]
                code.lengths[code.count] = self.ready.code.lengths[index]
                code.symbols[code.count] = self.ranking[self.ready.code.symbols[index]]
                code.count += 1

    cdef void choose(self, Code* code, const uint32_t* counts) noexcept nogil:
        cdef uint8_t[256] symbols
        cdef uint64_t[256] weights
        cdef int count = rank_bytes(counts, symbols, weights), rank
        for rank in range(count):
            self.ranking[rank] = symbols[count - 1 - rank]
        self.hand_out_codewords(code, count)

    cdef void write_table(self, BitWriter* w, const Code* code) noexcept nogil:
        cdef int rank
        write_bits(w, code.count - 1, 8)
        for rank in range(code.count):
            write_bits(w, self.ranking[rank], 8)

    cdef const char* read_table(self, BitReader* r, Code* code) noexcept nogil:
        cdef int count = read_bits(r, 8) + 1, rank
        cdef bint[256] seen
        memset(seen, 0, sizeof(seen))
        for rank in range(count):
            self.ranking[rank] = read_bits(r, 8)
            if seen[self.ranking[rank]]:
                return "its table has a symbol twice"
            seen[self.ranking[rank]] = True
        self.hand_out_codewords(code, count)
        return NULL

    cdef Py_ssize_t encode_block(
        self, const uint8_t* block, Py_ssize_t size, uint8_t* payload, Py_ssize_t room
    ) noexcept nogil:
        if not self.moves_to_front:
            return TableCoder.encode_block(self, block, size, payload, room)
        # The ranks wait at the end of the room. A payload that would reach them is no use anyway.
        room -= size
        to_ranks(&self.recency, block, size, payload + room)
        return self.encode_ready(self.ready, payload + room, size, payload, room)

    cdef Py_ssize_t decode_block(
        self, const uint8_t* payload, Py_ssize_t size, uint8_t* block
    ) noexcept nogil:
        if not self.moves_to_front:
            return TableCoder.decode_block(self, payload, size, block)
        size = self.decode_ready(self.ready, payload, size, block)
        from_ranks(&self.recency, block, size)
        return size

    cdef void learn_block(self, const uint8_t* block, Py_ssize_t size) noexcept nogil:
        if self.moves_to_front:
            move_to_front(&self.recency, block, size)

    def trace(self, bytes block not None, /):
        cdef Recency recency = self.recency
        cdef bytearray ranks = bytearray(block)
        if self.moves_to_front:
            to_ranks(&recency, block, len(block), ranks)
        else:
            count = len(self.codewords(block))  # which fills the ranking
            ranks = bytearray(map(self.ranking[:count].index, block))
        codewords = codewords_by_symbol(&self.ready.code)
        return [(rank + 1, codewords[bytes([rank])]) for rank in ranks]


cdef class Gamma(RankCoder):
    def __cinit__(self):
        self.ready = GAMMA


cdef class Delta(RankCoder):
    def __cinit__(self):
        self.ready = DELTA


cdef class Fibonacci(RankCoder):
    def __cinit__(self):
        self.ready = FIBONACCI
