# Where a byte stands in its message: which field, and what the field and the word hold so far.

from libc.stdint cimport uint32_t

from bitrill._coders.common.cpu cimport unlikely
from bitrill._coders.mixing.channel cimport NEWLINE
from bitrill._coders.mixing.memory cimport combine
from bitrill._coders.mixing.protobuf cimport (
    NUMBER, TAG, TEXT, Protobuf, Role, end_protobuf, follow_protobuf,
)


cdef struct Fields:
    uint32_t outline  # the last four bytes, with every digit as a zero
    uint32_t column  # names the field: by its key or tag, or by the separators before it
    uint32_t shape  # hashes the column and the field's punctuation so far
    uint32_t value  # hashes the field so far
    uint32_t subject  # the value of the line's first field, once that has ended
    uint32_t word  # hashes the latest letters and digits, ignoring case; 0 between words
    uint32_t word_length
    uint32_t last_word
    Protobuf protobuf


cdef inline void start_field(Fields* fields, uint32_t column) noexcept nogil:
    fields.column = fields.shape = column
    fields.value = 0


cdef inline void follow_punctuation(Fields* fields, uint32_t byte) noexcept nogil:
    if byte == c',' or byte == c'\t' or byte == c';' or byte == c'|':
        fields.subject = fields.subject or fields.value
        start_field(fields, combine(fields.column, 0))
    elif fields.outline & 0xFFFF == c'"' << 8 | c':':
        start_field(fields, fields.value)
    elif byte == c'=':
        start_field(fields, fields.last_word)
    elif byte == NEWLINE:
        fields.subject = 0
        start_field(fields, 0)
    elif byte < 32 and byte != c'\r':
        start_field(fields, combine(1, byte))
    else:
        fields.value = combine(fields.value, byte)
        fields.shape = combine(fields.shape, byte)


cdef inline bint follow_fields(Fields* fields, uint32_t byte, bint ends_message) noexcept nogil:
    """Step past `byte`, and return whether it is part of a word."""
    cdef Protobuf* protobuf = &fields.protobuf
    cdef bint is_digit = byte - c'0' < 10U
    cdef Role role = TEXT
    fields.outline = fields.outline << 8 | (<uint32_t>c'0' if is_digit else byte)
    if unlikely(ends_message):
        end_protobuf(protobuf, byte == NEWLINE)
        byte = NEWLINE
    elif unlikely(not protobuf.refuted):
        role = follow_protobuf(protobuf, byte)
        if protobuf.refuted or not protobuf.trusted:
            role = TEXT

    if role == NUMBER or role == TEXT and is_digit | ((byte | 32) - c'a' < 26U) | (byte >= 128):
        fields.word = combine(fields.word, byte if role == NUMBER else byte | 32)
        fields.word_length += 1
        fields.value = combine(fields.value, byte)
        return True
    fields.last_word = fields.word or fields.last_word
    fields.word = fields.word_length = 0
    if role == TEXT:
        follow_punctuation(fields, byte)
    else:
        start_field(fields, combine(combine(protobuf.outer_tag, protobuf.tag), role))
        fields.outline = byte if role == TAG else 0
    return False
