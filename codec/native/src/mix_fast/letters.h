// What mix-fast assumes of each byte value.
#ifndef RILL_MIX_FAST_LETTERS_H
#define RILL_MIX_FAST_LETTERS_H

#include "../common/base.h"

// How much a byte divides text. Fields end at the higher ranks.
enum { IN_WORD, PUNCTUATION, SPACE, DELIMITER, LINE_END };

typedef struct {
    _Alignas(4) uint8_t spelling; // its two nibbles; spelling that gives the byte again

    uint8_t rank;
    uint8_t binary; // for how many more bytes it shows that the data is not text
} Letter;

INTERNAL extern const Letter rill_mix_fast_letters[256];

INLINE const Letter *letter(uint32_t byte) {
    return &rill_mix_fast_letters[byte];
}

#endif
