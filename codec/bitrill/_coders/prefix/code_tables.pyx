"""Writes and reads the table of a canonical code: which symbols it has, and their lengths.

Each reader returns what is wrong with the table, or NULL.
"""

from libc.stdint cimport uint8_t, uint16_t, uint64_t
from libc.string cimport memset

from bitrill._coders.common.bits cimport BitReader, BitWriter, peek_bits, read_bits, write_bits
from bitrill._coders.common.cpu cimport leading_zeros
from bitrill._coders.common.universal cimport read_count, write_count

cdef enum:
    LENGTH_BITS = 5
    RICE_BITS = 2


cdef void write_alphabet(BitWriter* w, const Alphabet* alphabet) noexcept nogil:
    """Their number, then for each run of consecutive symbols the gap before it and its length."""
    cdef Py_ssize_t first = 0, index, after = -1
    cdef const uint16_t* symbols = alphabet.symbols
    write_count(w, alphabet.count)
    for index in range(1, alphabet.count + 1):
        if index == alphabet.count or symbols[index] != symbols[index - 1] + 1:
            write_count(w, symbols[first] - after)
            write_count(w, index - first)
            after = symbols[index - 1] + 1
            first = index


cdef const char* read_alphabet(
    BitReader* r, Alphabet* alphabet, Py_ssize_t most, Py_ssize_t values
) noexcept nogil:
    """Read at most `most` symbols, each below `values`."""
    cdef Py_ssize_t done = 0, after = -1, gap, run, index
    alphabet.count = read_count(r, most)
    if alphabet.count == 0:
        return "its table's number of symbols is out of range"
    while done < alphabet.count:
        gap = read_count(r, values)
        run = read_count(r, alphabet.count - done)
        if gap == 0 or run == 0 or after + gap + run > values:
            return "its table's symbols are out of range"
        for index in range(run):
            alphabet.symbols[done + index] = after + gap + index
        after += gap + run
        done += run
    return NULL


cdef void write_lengths(BitWriter* w, const Alphabet* alphabet) noexcept nogil:
    """The longest length, then how much shorter each one is, in the cheapest Rice code."""
    cdef Py_ssize_t index, cost, least = 0
    cdef uint8_t longest = 0, shorter
    cdef int rice = 0, tried
    if alphabet.count == 1:
        return
    for index in range(alphabet.count):
        longest = max(longest, alphabet.lengths[index])
    for tried in range(1 << RICE_BITS):
        cost = tried * alphabet.count
        for index in range(alphabet.count):
            cost += <uint8_t>(longest - alphabet.lengths[index]) >> tried
        if tried == 0 or cost < least:
            rice, least = tried, cost
    write_bits(w, longest << RICE_BITS | rice, LENGTH_BITS + RICE_BITS)
    for index in range(alphabet.count):
        shorter = longest - alphabet.lengths[index]
        write_bits(w, 1 << rice | shorter & ((1 << rice) - 1), (shorter >> rice) + 1 + rice)


cdef const char* read_lengths(BitReader* r, Alphabet* alphabet, int max_length) noexcept nogil:
    cdef Py_ssize_t index
    cdef int longest, rice, zeros, shorter
    if alphabet.count == 1:
        alphabet.lengths[0] = 0
        return NULL
    longest = read_bits(r, LENGTH_BITS)
    rice = read_bits(r, RICE_BITS)
    for index in range(alphabet.count):
        zeros = leading_zeros(peek_bits(r) | 1)
        r.position += zeros + 1
        shorter = zeros << rice | <int>read_bits(r, rice)
        if shorter >= longest:
            return "a length in its table is less than 1"
        alphabet.lengths[index] = longest - shorter
    return lengths_fault(alphabet, max_length)


cdef const char* lengths_fault(const Alphabet* alphabet, int max_length) noexcept nogil:
    """Kraft's sum must be exactly 1."""
    cdef uint64_t whole = <uint64_t>1 << LONGEST_LENGTH, used = 0
    cdef Py_ssize_t index
    for index in range(alphabet.count):
        if alphabet.lengths[index] > max_length:
            return "a codeword in its table is too long"
        used += whole >> alphabet.lengths[index]
    if used > whole:
        return "its table is over-subscribed"
    if used < whole:
        return "its table is incomplete"
    return NULL


cdef void canonical_order(const Alphabet* alphabet, uint16_t* order) noexcept nogil:
    """List the alphabet's indexes in the order of their codewords: by length, then by symbol."""
    cdef int[LONGEST_LENGTH + 1] places
    cdef int length, total = 0
    cdef Py_ssize_t index
    memset(places, 0, sizeof(places))
    for index in range(alphabet.count):
        places[alphabet.lengths[index]] += 1
    for length in range(LONGEST_LENGTH + 1):
        places[length], total = total, total + places[length]
    for index in range(alphabet.count):
        order[places[alphabet.lengths[index]]] = index
        places[alphabet.lengths[index]] += 1
