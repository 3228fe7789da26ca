"""Order-0 arithmetic coding, with an adaptive model, and with a static one."""

from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memset

from bitrill._coders.arithmetic.counts cimport read_counts, write_counts
from bitrill._coders.arithmetic.intervals cimport (
    DAMAGED,
    TOTAL_BITS,
    Ending,
    Intervals,
    build_lookup,
    decode_bytes,
    encode_byte,
    encode_last_byte,
    expect_ending,
    set_intervals,
)
from bitrill._coders.arithmetic.model cimport Model, advance, start_model
from bitrill._coders.common.bits cimport (
    BitReader, BitWriter, finish_bits, start_reading, start_writing
)
from bitrill._coders.common.histogram cimport count_block
from bitrill._coders.common.kernel cimport MAX_BLOCK, Kernel
from bitrill._coders.common.range_coder cimport (
    RangeDecoder,
    RangeEncoder,
    start_decoding,
    start_encoding,
)

from bitrill._coders.common.priors import scale_counts

cdef enum:
    # For `arith`, a codebook counts for as much as this many bytes of the stream itself.
    PRIOR_WEIGHT = 1 << 12
    # For `arith-static`, its counts are kept to this sum.
    STATIC_WEIGHT = 1 << 24

TOTAL = 1 << TOTAL_BITS

cdef const char* OUT_OF_RANGE = "its number is in no interval, or is cut short"
cdef const char* TOO_LONG = "it expands to more than a block"


cdef tuple interval_of(const Intervals* table, uint8_t byte):
    return table.start[byte], table.start[byte + 1]


cdef class Arith(Kernel):
    cdef Model model
    cdef Model model_before_record

    def __cinit__(self):
        cdef uint32_t[256] counts
        memset(counts, 0, sizeof(counts))
        start_model(&self.model, counts)

    @staticmethod
    def footprint():
        return Arith.__basicsize__

    cdef Py_ssize_t encode_block(
        self, const uint8_t* block, Py_ssize_t size, uint8_t* payload, Py_ssize_t room
    ) noexcept nogil:
        cdef Model* m = &self.model
        cdef const uint8_t* last = block + size - 1
        cdef Py_ssize_t count, index
        cdef RangeEncoder e
        start_encoding(&e, payload, room)
        while block < last:
            count = min(last - block, m.until_refresh)
            for index in range(count):
                m.tally[block[index]] += 1
                encode_byte(&e, &m.table, block[index])
            advance(m, count)
            block += count
        size = encode_last_byte(&e, &m.table, last[0])
        self.learn_block(last, 1)
        return size

    cdef void learn_block(self, const uint8_t* block, Py_ssize_t size) noexcept nogil:
        cdef Model* m = &self.model
        cdef const uint8_t* end = block + size
        cdef Py_ssize_t count, index
        while block < end:
            count = min(end - block, m.until_refresh)
            for index in range(count):
                m.tally[block[index]] += 1
            advance(m, count)
            block += count

    cdef Py_ssize_t decode_block(
        self, const uint8_t* payload, Py_ssize_t size, uint8_t* block
    ) noexcept nogil:
        cdef Model* m = &self.model
        cdef Ending ending = expect_ending(size)
        cdef Py_ssize_t count, done = 0
        cdef RangeDecoder d
        start_decoding(&d, payload, size)
        while not ending.reached:
            if done == MAX_BLOCK:
                return self.fail(TOO_LONG)
            count = min(MAX_BLOCK - done, m.until_refresh)
            count = decode_bytes(&d, &ending, &m.table, block + done, count, m.tally)
            if count == DAMAGED:
                return self.fail(OUT_OF_RANGE)
            advance(m, count)
            done += count
        return done

    cdef int begin_record(self, Py_ssize_t most_bytes) except -1 nogil:
        if not self.model.table.has_lookup:
            build_lookup(&self.model.table)  # or each undo would throw it away
        self.model_before_record = self.model
        return 0

    cdef int undo_record(self) except -1 nogil:
        self.model = self.model_before_record
        return 0

    def prime(self, codebook, /):
        cdef uint32_t[256] counts = scale_counts(codebook.counts, PRIOR_WEIGHT)
        self.claim()
        start_model(&self.model, counts)
        self.busy = False

    def copy(self):
        cdef Arith twin = Arith()
        twin.model = self.model
        return twin

    def trace(self, bytes block not None, /):
        cdef uint8_t byte
        intervals = []
        self.claim()
        try:
            for byte in block:
                intervals.append(interval_of(&self.model.table, byte))
                self.learn_block(&byte, 1)
        finally:
            self.busy = False
        return intervals


cdef class ArithStatic(Kernel):
    cdef Intervals table
    cdef bint primed  # the table is the codebook's, and blocks carry none

    @staticmethod
    def footprint():
        return ArithStatic.__basicsize__

    cdef Py_ssize_t send_table(
        self, const uint8_t* block, Py_ssize_t size, uint8_t* out, Py_ssize_t room
    ) noexcept nogil:
        """Set the table for this block. Return how many bytes it took: it always fits."""
        cdef uint32_t[256] counts
        cdef BitWriter w
        if self.primed:
            return 0
        count_block(block, size, counts)
        start_writing(&w, out, room)
        write_counts(&w, counts)
        set_intervals(&self.table, counts)
        return finish_bits(&w)

    cdef Py_ssize_t receive_table(self, const uint8_t* payload, Py_ssize_t size) noexcept nogil:
        """Return how many bytes the table took, or DAMAGED."""
        cdef uint32_t[256] counts
        cdef BitReader r
        if self.primed:
            return 0
        start_reading(&r, payload, size)
        if not read_counts(&r, counts) or r.position > 8 * size:
            return DAMAGED
        set_intervals(&self.table, counts)
        return (r.position + 7) // 8

    cdef Py_ssize_t encode_block(
        self, const uint8_t* block, Py_ssize_t size, uint8_t* payload, Py_ssize_t room
    ) noexcept nogil:
        cdef Py_ssize_t table_size = self.send_table(block, size, payload, room)
        cdef Py_ssize_t index
        cdef RangeEncoder e
        start_encoding(&e, payload + table_size, room - table_size)
        for index in range(size - 1):
            encode_byte(&e, &self.table, block[index])
        size = encode_last_byte(&e, &self.table, block[size - 1])
        return size if size < 0 else table_size + size

    cdef Py_ssize_t decode_block(
        self, const uint8_t* payload, Py_ssize_t size, uint8_t* block
    ) noexcept nogil:
        cdef Py_ssize_t table_size = self.receive_table(payload, size)
        if table_size == DAMAGED:
            return self.fail("its table of counts is not valid")
        cdef Ending ending = expect_ending(size - table_size)
        cdef RangeDecoder d
        start_decoding(&d, payload + table_size, size - table_size)
        size = decode_bytes(&d, &ending, &self.table, block, MAX_BLOCK, NULL)
        if size == DAMAGED:
            return self.fail(OUT_OF_RANGE)
        return size if ending.reached else self.fail(TOO_LONG)

    def prime(self, codebook, /):
        # A byte that the codebook never saw still needs an interval.
        cdef uint32_t[256] counts = [
            max(1, count) for count in scale_counts(codebook.counts, STATIC_WEIGHT)
        ]
        self.claim()
        set_intervals(&self.table, counts)
        self.primed = True
        self.busy = False

    def copy(self):
        cdef ArithStatic twin = ArithStatic()
        twin.table = self.table
        twin.primed = self.primed
        return twin

    def trace(self, bytes block not None, /):
        if block:
            self.encode(block)
        return [interval_of(&self.table, byte) for byte in block]
