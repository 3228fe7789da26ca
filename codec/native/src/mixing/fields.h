// Where a byte stands in its message: which field, and what the field and the word hold so far.
#ifndef RILL_MIXING_FIELDS_H
#define RILL_MIXING_FIELDS_H

#include "../common/channel.h"
#include "../common/hashes.h"
#include "protobuf.h"

enum { // a byte's classes
    IN_WORD = 1, // a letter, a digit or any byte from 128 up
    MAY_END = 2, // a field: a colon, an equals sign, a control byte or the next
    DELIMITER = 4, // a comma, a tab, a semicolon or a bar
};

typedef struct {
    uint8_t outlines[256];
    uint8_t classes[256];
} ByteFacts;

INTERNAL extern const ByteFacts rill_byte_facts;

typedef struct {
    uint32_t outline; // the last four bytes, with every digit as a zero
    uint32_t column; // names the field: by its key or tag, or by the separators before it
    uint32_t shape; // hashes the column and the field's punctuation so far
    uint32_t value; // hashes the field so far
    uint32_t subject; // the value of the line's first field, once that has ended
    uint32_t word; // hashes the latest letters and digits, ignoring case; 0 between words
    uint32_t word_length;
    uint32_t last_word;
    Protobuf protobuf;
} Fields;

INLINE void start_field(Fields *fields, uint32_t column) {
    fields->column = fields->shape = column;
    fields->value = 0;
}

// Start a new field if `byte` ends one, and return whether it does.
INLINE bool ends_field(Fields *fields, uint32_t byte) {
    uint32_t classes = rill_byte_facts.classes[byte];
    if (!(classes & MAY_END)) return false;
    if (classes & DELIMITER) {
        fields->subject = fields->subject ? fields->subject : fields->value;
        start_field(fields, combine(fields->column, 0));
    } else if ((fields->outline & 0xFFFF) == ('"' << 8 | ':')) {
        start_field(fields, fields->value);
    } else if (byte == '=') {
        start_field(fields, fields->last_word);
    } else if (byte == NEWLINE) {
        fields->subject = 0;
        start_field(fields, 0);
    } else if (byte < 32 && byte != '\r') {
        start_field(fields, combine(1, byte));
    } else {
        return false;
    }
    return true;
}

INLINE void follow_punctuation(Fields *fields, uint32_t byte) {
    if (ends_field(fields, byte)) return;
    fields->value = combine(fields->value, byte);
    fields->shape = combine(fields->shape, byte);
}

// Step past `byte`, and return whether it is part of a word.
INLINE bool follow_fields(Fields *fields, uint32_t byte, bool ends_message) {
    Protobuf *protobuf = &fields->protobuf;
    Role role = TEXT;
    fields->outline = fields->outline << 8 | rill_byte_facts.outlines[byte];
    if (unlikely(ends_message)) {
        end_protobuf(protobuf, byte == NEWLINE);
        byte = NEWLINE;
    } else if (unlikely(!protobuf->refuted)) {
        role = follow_protobuf(protobuf, byte);
        if (protobuf->refuted || !protobuf->trusted) role = TEXT;
    }

    if (role == NUMBER || (role == TEXT && (rill_byte_facts.classes[byte] & IN_WORD))) {
        fields->word = combine(fields->word, role == NUMBER ? byte : byte | 32);
        fields->word_length++;
        fields->value = combine(fields->value, byte);
        return true;
    }
    fields->last_word = fields->word ? fields->word : fields->last_word;
    fields->word = fields->word_length = 0;
    if (role == TEXT) {
        follow_punctuation(fields, byte);
    } else {
        start_field(fields, combine(combine(protobuf->outer_tag, protobuf->tag), role));
        fields->outline = role == TAG ? byte : 0;
    }
    return false;
}

#endif
