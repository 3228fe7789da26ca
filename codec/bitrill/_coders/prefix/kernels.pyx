"""The static prefix codes over bytes: Huffman, Shannon-Fano, fixed-length and a codebook's."""

cimport cython
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from bitrill._coders.common.bits cimport BitReader, BitWriter, read_bits, write_bits
from bitrill._coders.prefix.code cimport LONGEST_CODEWORD, Code, append_codeword
from bitrill._coders.prefix.code_builders cimport (
    BYTE_SCRATCH_WORDS, optimal_lengths, rank_bytes, shannon_fano_lengths,
)
from bitrill._coders.prefix.code_tables cimport (
    Alphabet, canonical_order, lengths_fault, read_alphabet, read_lengths, write_alphabet,
    write_lengths,
)
from bitrill._coders.common.cpu cimport trailing_zeros
from bitrill._coders.common.kernel cimport GAVE_UP
from bitrill._coders.prefix.table_coder cimport ReadyCode, TableCoder, codewords_by_symbol
from bitrill._coders.common.universal cimport bit_length

from bitrill._errors import InvalidCodebookError

cdef enum:
    LONGEST_HUFFMAN = 15
    ABSENT = 255  # in place of a length

cdef struct ByteAlphabet:
    Alphabet alphabet
    uint16_t[256] symbols
    uint8_t[256] lengths


cdef inline Alphabet* empty_alphabet(ByteAlphabet* space) noexcept nogil:
    space.alphabet.count = 0
    space.alphabet.symbols = space.symbols
    space.alphabet.lengths = space.lengths
    return &space.alphabet


cdef Alphabet* alphabet_of(
    ByteAlphabet* space, const uint8_t* symbols, const uint8_t* lengths, int count
) noexcept nogil:
    """Sort distinct bytes, each with its length."""
    cdef Alphabet* alphabet = empty_alphabet(space)
    cdef uint8_t[256] by_symbol
    cdef int index, done = 0
    memset(by_symbol, ABSENT, sizeof(by_symbol))
    for index in range(count):
        by_symbol[symbols[index]] = lengths[index]
    for index in range(256):
        space.symbols[done] = index
        space.lengths[done] = by_symbol[index]
        done += by_symbol[index] != ABSENT
    alphabet.count = count
    return alphabet


cdef void make_canonical(Code* code, const Alphabet* alphabet) noexcept nogil:
    cdef uint16_t[256] order
    cdef int index
    canonical_order(alphabet, order)
    for index in range(alphabet.count):
        append_codeword(code, alphabet.symbols[order[index]], alphabet.lengths[order[index]])


@cython.final
cdef class Huffman(TableCoder):
    cdef int max_length

    def __cinit__(self, int max_length):
        if not 8 <= max_length <= LONGEST_HUFFMAN:
            raise ValueError(f"max_length must be from 8 to {LONGEST_HUFFMAN}, not {max_length}")
        self.max_length = max_length

    cdef void choose(self, Code* code, const uint32_t* counts) noexcept nogil:
        cdef uint8_t[256] symbols, lengths
        cdef uint64_t[256] weights
        cdef uint64_t[BYTE_SCRATCH_WORDS] scratch
        cdef ByteAlphabet space
        cdef int count = rank_bytes(counts, symbols, weights)
        optimal_lengths(weights, count, self.max_length, lengths, scratch)
        make_canonical(code, alphabet_of(&space, symbols, lengths, count))

    cdef void write_table(self, BitWriter* w, const Code* code) noexcept nogil:
        cdef ByteAlphabet space
        cdef Alphabet* alphabet = alphabet_of(&space, code.symbols, code.lengths, code.count)
        write_alphabet(w, alphabet)
        write_lengths(w, alphabet)

    cdef const char* read_table(self, BitReader* r, Code* code) noexcept nogil:
        cdef ByteAlphabet space
        cdef Alphabet* alphabet = empty_alphabet(&space)
        cdef const char* fault = read_alphabet(r, alphabet, 256, 256)
        if not fault:
            fault = read_lengths(r, alphabet, self.max_length)
        if not fault:
            make_canonical(code, alphabet)
        return fault


cdef const char* read_subtree(BitReader* r, Code* code, int depth, bint* seen) noexcept nogil:
    cdef const char* fault
    cdef uint8_t symbol
    if read_bits(r, 1):
        symbol = read_bits(r, 8)
        if seen[symbol]:
            return "its table has a symbol twice"
        seen[symbol] = True
        append_codeword(code, symbol, depth)
        return NULL
    if depth == LONGEST_CODEWORD:
        return "a codeword in its table is too long"
    fault = read_subtree(r, code, depth + 1, seen)
    return fault if fault else read_subtree(r, code, depth + 1, seen)


@cython.final
cdef class ShannonFano(TableCoder):
    """Its codewords run in order of frequency, which lengths do not tell: the table is the tree.

    A part with two symbols or more has at most 2/3 of its parent's weight, so no codeword of a
    block is longer than 26 bits.
    """

    cdef void choose(self, Code* code, const uint32_t* counts) noexcept nogil:
        cdef uint8_t[256] symbols, lengths
        cdef uint64_t[256] weights
        cdef int count = rank_bytes(counts, symbols, weights), index
        shannon_fano_lengths(weights, count, 0, lengths)
        for index in range(count - 1, -1, -1):
            append_codeword(code, symbols[index], lengths[index])

    cdef void write_table(self, BitWriter* w, const Code* code) noexcept nogil:
        """In preorder: a zero for a branch, a one and the byte for a leaf."""
        cdef int index, branches
        for index in range(code.count):
            branches = code.lengths[index]
            if index:
                # The branches above a leaf are new below the last one of its codeword.
                branches -= 32 - trailing_zeros(code.starts[index])
            write_bits(w, 1 << 8 | code.symbols[index], branches + 9)

    cdef const char* read_table(self, BitReader* r, Code* code) noexcept nogil:
        cdef bint[256] seen
        memset(seen, 0, sizeof(seen))
        return read_subtree(r, code, 0, seen)


cdef void make_fixed(Code* code, Alphabet* alphabet) noexcept nogil:
    memset(alphabet.lengths, bit_length(2 * alphabet.count - 1) - 1, alphabet.count)
    make_canonical(code, alphabet)


@cython.final
cdef class Fixed(TableCoder):
    cdef void choose(self, Code* code, const uint32_t* counts) noexcept nogil:
        cdef ByteAlphabet space
        cdef Alphabet* alphabet = empty_alphabet(&space)
        cdef int symbol
        for symbol in range(256):
            space.symbols[alphabet.count] = symbol
            alphabet.count += counts[symbol] != 0
        make_fixed(code, alphabet)

    cdef void write_table(self, BitWriter* w, const Code* code) noexcept nogil:
        cdef ByteAlphabet space
        write_alphabet(w, alphabet_of(&space, code.symbols, code.lengths, code.count))

    cdef const char* read_table(self, BitReader* r, Code* code) noexcept nogil:
        cdef ByteAlphabet space
        cdef Alphabet* alphabet = empty_alphabet(&space)
        cdef const char* fault = read_alphabet(r, alphabet, 256, 256)
        if not fault:
            make_fixed(code, alphabet)
        return fault


@cython.final
cdef class SharedHuffman(TableCoder):
    """A codebook's code, with no table in the payload. Copies share its tables."""

    cdef ReadyCode ready

    def prime(self, codebook, /):
        cdef bytes lengths = bytes(codebook.code_lengths), symbols = bytes(range(256))
        cdef ReadyCode ready = ReadyCode()
        cdef ByteAlphabet space
        if len(lengths) != 256 or <uint8_t>ABSENT in lengths:
            raise InvalidCodebookError("a codebook needs a codeword for each of the 256 bytes")
        cdef Alphabet* alphabet = alphabet_of(&space, symbols, lengths, 256)
        cdef const char* fault = lengths_fault(alphabet, LONGEST_HUFFMAN)
        if fault:
            raise InvalidCodebookError(f"unusable codebook: {fault.decode()}")
        make_canonical(&ready.code, alphabet)
        ready.prepare()
        self.ready = ready

    def copy(self):
        cdef SharedHuffman twin = SharedHuffman.__new__(SharedHuffman)
        twin.ready = self.ready
        return twin

    def codewords(self, bytes block not None, /):
        every = {} if self.ready is None else codewords_by_symbol(&self.ready.code)
        return {symbol: codeword for symbol, codeword in every.items() if symbol in block}

    cdef Py_ssize_t encode_block(
        self, const uint8_t* block, Py_ssize_t size, uint8_t* payload, Py_ssize_t room
    ) noexcept nogil:
        if self.ready is None:
            return GAVE_UP
        return self.encode_ready(self.ready, block, size, payload, room)

    cdef Py_ssize_t decode_block(
        self, const uint8_t* payload, Py_ssize_t size, uint8_t* block
    ) noexcept nogil:
        if self.ready is None:
            return self.fail("it needs a codebook")
        return self.decode_ready(self.ready, payload, size, block)
