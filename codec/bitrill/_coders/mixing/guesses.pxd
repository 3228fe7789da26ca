# Four guesses at the next byte, each copied from somewhere in the past.

from libc.stdint cimport uint32_t

from bitrill._coders.common.cpu cimport leading_zeros
from bitrill._coders.mixing.match cimport Match, byte_at
from bitrill._coders.mixing.past cimport Past, agreement_back, back

cdef enum:
    LONG
    LATEST
    ABOVE  # the same place in the last message, or in the last row of a binary file
    ECHO
    GUESSES


cdef struct Guess:
    uint32_t byte  # after a leading one, or 0 for no guess
    uint32_t grade  # sorts guesses by how they came about, in fewer than 127 classes
    uint32_t support  # how well the bytes before it agree


cdef inline Guess guess_by_match(const Past* past, const Match* match) noexcept nogil:
    cdef uint32_t length = match.length, misses = match.misses
    cdef uint32_t support = length if length < 8 else min(68 - leading_zeros(length), 14)
    cdef uint32_t record = (misses & 2 != 0) | (misses & 12 != 0) << 1 | (misses & 0xFFF0 != 0) << 2
    cdef bint is_lost = misses & 255 == 255
    cdef uint32_t byte = 0 if is_lost else 256 + byte_at(&past.history, match.position)
    return Guess(byte, 8 * support + record, support)


cdef inline uint32_t favourite_of(const Guess* guesses) noexcept nogil:
    return (guesses[<int>LONG].byte or guesses[<int>LATEST].byte) & 255


cdef inline Guess guess_above(const Past* past, bint binary, uint32_t favourite) noexcept nogil:
    cdef uint32_t distance = past.stride.length if binary else past.places.above
    cdef uint32_t byte = back(past, distance)
    cdef uint32_t length = agreement_back(past, distance)
    cdef bint same_word = length > past.fields.word_length
    return Guess(256 + byte, 4 * min(length, 7U) + 2 * same_word + (byte == favourite), same_word)


cdef inline Guess guess_echo(const Past* past) noexcept nogil:
    cdef uint32_t byte = back(past, past.places.echo)
    cdef uint32_t length = agreement_back(past, past.places.echo)
    cdef uint32_t trust = past.places.echo_trust
    if past.fields.word_length == 0:
        return Guess(256 + byte, 8 * trust + 7, trust > 0)
    return Guess(256 + byte, 8 * trust + min(length, 6U), length > 0)


cdef inline bint still_holds(const Guess* guess, uint32_t prefix, int shift) noexcept nogil:
    """Whether the guess begins with `prefix`, the bits above `shift` after a leading one."""
    return guess.byte >> shift + 1 == prefix


cdef inline uint32_t state_of(const Guess* guess, uint32_t prefix, int shift) noexcept nogil:
    """0 once the guess has failed. Otherwise the lowest bit is the one that it expects."""
    return still_holds(guess, prefix, shift) * (2 * guess.grade + 2 + (guess.byte >> shift & 1))
