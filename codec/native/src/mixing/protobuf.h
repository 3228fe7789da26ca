// Follows the protobuf wire format, which has no punctuation to show where its fields are. There is
// no schema, so this guesses: a wrong guess costs bits and nothing else.
#ifndef RILL_MIXING_PROTOBUF_H
#define RILL_MIXING_PROTOBUF_H

#include "../common/bits.h"

typedef enum { // what a byte turned out to be
    TEXT, // part of a string, or of anything that is not protobuf
    NUMBER,
    TAG,
    FIELD_END,
} Role;

// What the next byte will be.
typedef enum { AT_TAG, IN_TAG, IN_VARINT, IN_LENGTH, AT_CONTENT, IN_CONTENT } Stage;

enum { VARINT = 0, FIXED64 = 1, DELIMITED = 2, FIXED32 = 5 };

typedef struct {
    bool trusted; // the last message was protobuf
    bool started;
    bool refuted; // this message is not
    Stage stage;
    uint32_t tag;
    uint32_t left; // bytes of the field's content
    uint32_t shift; // of the next seven bits of a length
    uint32_t outer_tag; // the top-level field, while inside a nested message
    uint32_t outer_left;
} Protobuf;

INLINE bool is_tag(uint32_t byte) {
    return byte >= 8 && ((byte & 7) <= DELIMITED || (byte & 7) == FIXED32);
}

INLINE Role end_field(Protobuf *parser) {
    parser->stage = AT_TAG;
    return FIELD_END;
}

INLINE Role read_tag(Protobuf *parser, uint32_t byte) {
    parser->tag = parser->stage == AT_TAG ? byte : parser->tag ^ byte << 8;
    uint32_t kind = parser->tag & 7;
    parser->left = 8U * (kind == FIXED64) + 4U * (kind == FIXED32);
    parser->shift = 0;
    if (byte >= 128) {
        parser->stage = IN_TAG;
    } else if (kind == VARINT) {
        parser->stage = IN_VARINT;
    } else {
        parser->stage = parser->left ? IN_CONTENT : IN_LENGTH;
    }
    return TAG;
}

INLINE Role read_length(Protobuf *parser, uint32_t byte) {
    parser->left |= (byte & 127) << parser->shift;
    parser->shift = lesser(parser->shift + 7, 28);
    if (byte < 128) parser->stage = AT_CONTENT;
    return byte >= 128 || parser->left ? NUMBER : end_field(parser);
}

// Text seldom starts with a control byte, and a nested message nearly always does.
INLINE void start_content(Protobuf *parser, uint32_t byte) {
    bool is_nested = byte < 32 && is_tag(byte) && parser->left > 1;
    parser->stage = is_nested ? AT_TAG : IN_CONTENT;
    if (is_nested && !parser->outer_left) {
        parser->outer_tag = parser->tag;
        parser->outer_left = parser->left;
    }
}

INLINE Role read_field(Protobuf *parser, uint32_t byte) {
    if (parser->stage == AT_CONTENT) {
        start_content(parser, byte);
    } else if (parser->stage == AT_TAG && !is_tag(byte)) {
        parser->refuted = !parser->outer_left;
        parser->stage = IN_CONTENT;
        parser->left = parser->outer_left;
    }

    if (parser->stage <= IN_TAG) return read_tag(parser, byte);
    if (parser->stage == IN_VARINT) return byte >= 128 ? NUMBER : end_field(parser);
    if (parser->stage == IN_LENGTH) return read_length(parser, byte);
    if (--parser->left == 0) return end_field(parser);
    return (parser->tag & 7) == DELIMITED ? TEXT : NUMBER;
}

// Step past a byte of a message that is not yet refuted.
INLINE Role follow_protobuf(Protobuf *parser, uint32_t byte) {
    // Much text would parse by chance, so a stream must first prove itself with a low tag.
    if (!parser->started && !parser->trusted && byte >= 32) {
        parser->refuted = true;
        return TEXT;
    }
    parser->started = true;
    Role role = read_field(parser, byte);
    if (parser->outer_left && --parser->outer_left == 0) {
        parser->tag = parser->outer_tag;
        parser->outer_tag = 0;
        role = end_field(parser);
    }
    return role;
}

// A final newline is the message's own byte, which may be a line's end or any other.
INLINE void end_protobuf(Protobuf *parser, bool by_newline) {
    bool fits = by_newline ? parser->trusted : parser->stage == AT_TAG;
    *parser = (Protobuf){.trusted = fits && !parser->refuted, .stage = AT_TAG};
}

#endif
