// Four guesses at the next byte, each copied from somewhere in the past.
#ifndef RILL_MIX_MAX_GUESSES_H
#define RILL_MIX_MAX_GUESSES_H

#include "past.h"

enum {
    LONG,
    LATEST,
    ABOVE, // the same place in the last message, or in the last row of a binary file
    ECHO_WORD,
    GUESSES,
};

typedef struct {
    uint32_t byte; // after a leading one, or 0 for no guess
    uint32_t grade; // sorts guesses by how they came about, in fewer than 127 classes
    uint32_t support; // how well the bytes before it agree
} Guess;

INLINE Guess guess_by_match(const Past *past, const Tracker *tracker) {
    uint32_t length = tracker->match.length, misses = tracker->misses;
    uint32_t support = length < 8 ? length : lesser(68 - leading_zeros(length), 14);
    uint32_t record =
        ((misses & 2) != 0) + 2U * ((misses & 12) != 0) + 4U * ((misses & 0xFFF0) != 0);
    bool is_lost = (misses & 255) == 255;
    uint32_t byte = is_lost ? 0 : 256 + byte_at(&past->history, tracker->match.position);
    return (Guess){byte, 8 * support + record, support};
}

INLINE uint32_t favourite_of(const Guess *guesses) {
    return (guesses[LONG].byte ? guesses[LONG].byte : guesses[LATEST].byte) & 255;
}

INLINE Guess guess_above(const Past *past, bool binary, uint32_t favourite) {
    uint32_t distance = binary ? past->stride.length : past->places.above;
    uint32_t byte = back(past, distance), length = agreement_back(past, distance);
    uint32_t same_word = length > past->fields.word_length;
    return (Guess
    ){256 + byte, 4 * lesser(length, 7) + 2 * same_word + (byte == favourite), same_word};
}

INLINE Guess guess_echo(const Past *past) {
    uint32_t byte = back(past, past->places.echo), length = agreement_back(past, past->places.echo);
    uint32_t trust = past->places.echo_trust;
    if (past->fields.word_length == 0) return (Guess){256 + byte, 8 * trust + 7, trust > 0};
    return (Guess){256 + byte, 8 * trust + lesser(length, 6), length > 0};
}

// 0 unless the guess begins with `prefix`, the bits above `shift` after a leading one. Otherwise
// the lowest bit is the one that it expects.
INLINE uint32_t state_of(const Guess *guess, uint32_t prefix, uint32_t shift) {
    bool still_holds = guess->byte >> (shift + 1) == prefix;
    return mask_if(still_holds) & (2 * guess->grade + 2 + (guess->byte >> shift & 1));
}

#endif
