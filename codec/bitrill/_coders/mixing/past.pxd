# All that `mix-max` keeps of the bytes so far. Its contexts and guesses are drawn from this.

from libc.stdint cimport int32_t, uint32_t, uint64_t

from bitrill._coders.common.cpu cimport prefetch
from bitrill._coders.mixing.fields cimport Fields, follow_fields
from bitrill._coders.mixing.match cimport (
    History, Index, Match, agreement, append, byte_at, exchange, follow_match, lay_out_history,
    lay_out_index,
)
from bitrill._coders.mixing.memory cimport Journal, Layout, hash_bytes, pick
from bitrill._coders.mixing.places cimport Places, enter_place, follow_word, lay_out_places
from bitrill._coders.mixing.prose cimport Prose, follow_prose
from bitrill._coders.mixing.stride cimport Stride, follow_stride

cdef enum:
    LONG_ORDER = 8
    LATEST_ORDER = 4
    LONGEST_MESSAGE = 1024  # a longer one may be a binary file
    BINARY_SHARE = 2000


cdef struct Past:
    History history
    Index long_index
    Index latest_index
    Match long_match  # held for as long as it is right
    Match latest_match  # always the most recent occurrence
    Fields fields
    Places places
    Prose prose
    Stride stride
    uint32_t followers[256]  # the last four bytes that came after each byte
    int32_t control_share  # of the recent bytes, how many of 65,536 are rare in text
    uint32_t message_length


cdef inline void lay_out_past(Past* past, Layout* layout, size_t capped) noexcept nogil:
    lay_out_history(&past.history, layout, layout.memory // 8)
    lay_out_index(&past.long_index, layout, layout.memory // 32)
    lay_out_index(&past.latest_index, layout, capped // 64)
    lay_out_places(&past.places, layout, capped // 64)


cdef inline bint is_binary(const Past* past) noexcept nogil:
    return past.control_share > BINARY_SHARE and past.message_length == LONGEST_MESSAGE


cdef inline uint32_t back(const Past* past, uint32_t distance) noexcept nogil:
    return byte_at(&past.history, past.history.position - distance)


cdef inline uint32_t agreement_back(const Past* past, uint32_t distance) noexcept nogil:
    return agreement(&past.history, past.history.position - distance)


cdef inline uint32_t last_byte(const Past* past) noexcept nogil:
    return past.history.latest & 255


cdef inline uint32_t order(const Past* past, uint32_t count) noexcept nogil:
    return hash_bytes(past.history.latest, count)


cdef inline void move_match(
    Match* match, const History* history, uint32_t candidate, uint32_t least
) noexcept nogil:
    cdef uint32_t length = agreement(history, candidate)
    if length >= least and candidate != match.position:
        match[0] = Match(candidate, length, 0)


cdef inline void seek_matches(Past* past, Journal* journal) noexcept nogil:
    cdef uint32_t now = past.history.position
    cdef uint32_t candidate = exchange(&past.long_index, order(past, LONG_ORDER), now, journal)
    if past.long_match.length < LONG_ORDER:
        move_match(&past.long_match, &past.history, candidate, LONG_ORDER)
    candidate = exchange(&past.latest_index, order(past, LATEST_ORDER), now, journal)
    move_match(&past.latest_match, &past.history, candidate, LATEST_ORDER)


cdef inline void prefetch_entry(const Index* index, uint32_t key) noexcept nogil:
    prefetch(&index.positions[pick(key, index.count)])


cdef inline void anticipate(const Past* past, uint32_t byte) noexcept nogil:
    """Fetch what `follow_past` will need if `byte` comes next."""
    cdef uint64_t latest = past.history.latest << 8 | byte
    prefetch_entry(&past.long_index, hash_bytes(latest, LONG_ORDER))
    prefetch_entry(&past.latest_index, hash_bytes(latest, LATEST_ORDER))


cdef inline void follow_past(
    Past* past, uint32_t byte, bint ends_message, Journal* journal
) noexcept nogil:
    cdef History* history = &past.history
    cdef bint is_control = byte < 8 or 13 < byte < 27 or byte >= 0xF8
    past.followers[last_byte(past)] = past.followers[last_byte(past)] << 8 | byte
    follow_match(&past.long_match, byte == byte_at(history, past.long_match.position))
    follow_match(&past.latest_match, byte == byte_at(history, past.latest_match.position))
    append(history, byte, journal)
    if follow_fields(&past.fields, byte, ends_message):
        follow_word(&past.places, history, past.fields.word, journal)
    else:
        enter_place(&past.places, history, past.fields.shape, journal)
    follow_prose(&past.prose, byte, ends_message)
    follow_stride(&past.stride, byte, history.position)
    past.control_share += (is_control << 16) - past.control_share >> 8
    past.message_length = 0 if ends_message else min(past.message_length + 1, LONGEST_MESSAGE)
    seek_matches(past, journal)
