"""Codes bytes with any prefix code. The coders in front of it only choose the code and send it."""

cimport cython
from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memset

from bitrill._coders.common.bits cimport (
    BitReader, BitWriter, bits_written, start_reading, start_writing
)
from bitrill._coders.prefix.code cimport Code
from bitrill._coders.prefix.code_reader cimport LOOKUP_SIZE, build_lookup, read_symbols
from bitrill._coders.prefix.code_writer cimport Codewords, index_codewords, write_symbols
from bitrill._coders.common.histogram cimport count_block
from bitrill._coders.common.kernel cimport GAVE_UP, MAX_BLOCK, Kernel
from bitrill._coders.prefix.lanes cimport read_repeats, write_repeats

cdef enum:
    # A shorter payload is searched sooner than a lookup is built for it.
    LOOKUP_PAYS_FROM = 160


cdef dict codewords_by_symbol(const Code* code):
    cdef int index
    return {
        bytes([code.symbols[index]]): f"{code.starts[index]:032b}"[:code.lengths[index]]
        for index in range(code.count)
    }


@cython.final
cdef class ReadyCode:
    """A code that both ends know beforehand, with its tables. Any number of coders share one."""

    cdef void prepare(self) noexcept nogil:
        index_codewords(&self.codewords, &self.code)
        build_lookup(self.lookup, &self.code)


cdef class TableCoder(Kernel):
    """Counts a block's bytes, chooses a code for them, and sends its table before the codewords."""

    def __cinit__(self, *args, **options):
        self.nanos_per_byte = 2

    @staticmethod
    def footprint(**options):
        # A block's tables are on the stack, and those of a ReadyCode are shared.
        return 1024

    cdef void choose(self, Code* code, const uint32_t* counts) noexcept nogil:
        """Fill an empty code with a codeword for each byte that has a count."""

    cdef void write_table(self, BitWriter* w, const Code* code) noexcept nogil:
        pass

    cdef const char* read_table(self, BitReader* r, Code* code) noexcept nogil:
        """Fill an empty code. Return what is wrong with the table, or NULL."""
        return "this coder has no table"

    cdef Py_ssize_t encode_block(
        self, const uint8_t* block, Py_ssize_t size, uint8_t* payload, Py_ssize_t room
    ) noexcept nogil:
        cdef uint32_t[256] counts
        cdef Code code
        cdef Codewords codewords
        cdef BitWriter w
        cdef Py_ssize_t index, bits
        count_block(block, size, counts)
        code.count = 0
        self.choose(&code, counts)
        start_writing(&w, payload, room)
        self.write_table(&w, &code)
        if code.lengths[0] == 0:
            return write_repeats(&w, size)

        bits = bits_written(&w)
        for index in range(code.count):
            bits += counts[code.symbols[index]] * code.lengths[index]
        if bits >= 8 * size:
            return GAVE_UP
        index_codewords(&codewords, &code)
        return write_symbols(&w, &codewords, block, size)

    cdef Py_ssize_t decode_block(
        self, const uint8_t* payload, Py_ssize_t size, uint8_t* block
    ) noexcept nogil:
        cdef uint32_t[LOOKUP_SIZE] lookup
        cdef Code code
        cdef BitReader r
        cdef Py_ssize_t repeats
        start_reading(&r, payload, size)
        code.count = 0
        cdef const char* fault = self.read_table(&r, &code)
        if fault:
            return self.fail(fault)
        if code.lengths[0] == 0:
            fault = read_repeats(&r, &repeats, 1)
            memset(block, code.symbols[0], repeats)
            return self.fail(fault) if fault else repeats
        if size < LOOKUP_PAYS_FROM:
            return read_symbols(self, &r, &code, NULL, block)
        build_lookup(lookup, &code)
        return read_symbols(self, &r, &code, lookup, block)

    cdef Py_ssize_t encode_ready(
        self, ReadyCode ready, const uint8_t* block, Py_ssize_t size, uint8_t* payload,
        Py_ssize_t room,
    ) noexcept nogil:
        """Code a block without a table."""
        cdef BitWriter w
        start_writing(&w, payload, room)
        return write_symbols(&w, &ready.codewords, block, size)

    cdef Py_ssize_t decode_ready(
        self, ReadyCode ready, const uint8_t* payload, Py_ssize_t size, uint8_t* block
    ) noexcept nogil:
        cdef BitReader r
        start_reading(&r, payload, size)
        return read_symbols(self, &r, &ready.code, ready.lookup, block)

    def codewords(self, bytes block not None, /):
        cdef uint32_t[256] counts
        cdef Code code
        if len(block) > MAX_BLOCK:
            raise ValueError(f"a block holds at most {MAX_BLOCK} bytes, not {len(block)}")
        if not block:
            return {}
        count_block(block, len(block), counts)
        code.count = 0
        self.choose(&code, counts)
        return codewords_by_symbol(&code)
