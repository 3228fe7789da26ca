// What text looks like around a byte: its words, its punctuation and its line.
#ifndef RILL_MIX_MAX_PROSE_H
#define RILL_MIX_MAX_PROSE_H

#include "../common/channel.h"
#include "../common/hashes.h"

typedef enum { LOWER, DIGIT, SPACE, OTHER, UPPER } Kind;

typedef struct {
    uint32_t words[3]; // hashes that ignore case, the latest first; it is 0 between words
    uint32_t gap; // the last four bytes of the gap after the last whole word
    uint32_t sketch; // the last four bytes, with each run of one kind of letter or digit as one
    uint32_t template; // hashes the line so far, with all digits alike
    uint32_t opener; // the line's first byte that is not blank
    uint32_t width; // of the line so far
} Prose;

INLINE Kind kind_of(uint32_t byte) {
    if (byte - 'a' < 26 || byte >= 128) return LOWER;
    if (byte - 'A' < 26) return UPPER;
    if (byte - '0' < 10) return DIGIT;
    return byte == ' ' ? SPACE : OTHER;
}

INLINE void follow_words(Prose *prose, uint32_t byte, Kind kind) {
    if (kind == LOWER || kind == UPPER) {
        prose->words[0] = combine(prose->words[0], kind == UPPER ? byte + 32 : byte);
        return;
    }
    if (prose->words[0]) {
        prose->words[2] = prose->words[1];
        prose->words[1] = prose->words[0];
        prose->words[0] = prose->gap = 0;
    }
    prose->gap = prose->gap << 8 | (byte == NEWLINE ? ' ' : byte);
}

INLINE void follow_prose(Prose *prose, uint32_t byte, bool ends_message) {
    Kind kind = kind_of(byte);
    uint32_t symbol = kind == SPACE || kind == OTHER ? byte : 128U + kind;
    follow_words(prose, byte, kind);
    if (symbol < 128 || symbol != (prose->sketch & 255))
        prose->sketch = prose->sketch << 8 | symbol;
    if (ends_message || byte == NEWLINE) {
        prose->template = prose->opener = prose->width = 0;
    } else {
        prose->template = combine(prose->template, kind == DIGIT ? symbol : byte);
        prose->width++;
        if (!prose->opener && byte > ' ') prose->opener = byte;
    }
}

#endif
