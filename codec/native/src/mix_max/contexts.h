// The two sets of contexts of `mix-max`: one for text and messages, and one for binary files.
#ifndef RILL_MIX_MAX_CONTEXTS_H
#define RILL_MIX_MAX_CONTEXTS_H

#include "guesses.h"

enum { CONTEXTS = 16 };

INLINE uint32_t trio(uint32_t first, uint32_t second, uint32_t third) {
    return combine(combine(first, second), third);
}

INLINE uint32_t column_of(const Past *past) {
    return past->history.position % greater(past->stride.length, 1);
}

INLINE void text_contexts(const Past *past, const Guess *guesses, uint32_t *contexts) {
    const Prose *prose = &past->prose;
    const Fields *fields = &past->fields;
    const Guess *above = &guesses[ABOVE], *echo = &guesses[ECHO_WORD];
    uint32_t last = last_byte(&past->history), word = prose->words[0];
    uint32_t spot = combine(fields->shape, fields->word_length);
    contexts[0] = last;
    contexts[1] = order(past, 2);
    contexts[2] = order(past, 3);
    contexts[3] = order(past, 5);
    contexts[4] = word ? word : last;
    contexts[5] = trio(word, prose->words[1], prose->gap);
    contexts[6] = combine(fields->shape, fields->word);
    contexts[7] = prose->template;
    contexts[8] = prose->sketch;
    contexts[9] = trio(spot, above->byte, above->support);
    contexts[10] = word ? prose->width << 16 : prose->opener << 8 | last; // wrapping and indents
    contexts[11] = trio(fields->shape, echo->byte, echo->support);
    contexts[12] = trio(fields->column, fields->value, fields->subject);
    contexts[13] = spot;
    contexts[14] = trio(word, prose->words[2], last);
    contexts[15] = combine(word, past->history.position >> 11); // the words in use just now
}

INLINE void binary_contexts(const Past *past, const Guess *guesses, uint32_t *contexts) {
    uint32_t recent = (uint32_t)past->history.latest, last = last_byte(&past->history);
    uint32_t stride = past->stride.length;
    uint32_t above = back(past, stride), ahead = back(past, stride - 1);
    contexts[0] = last;
    contexts[1] = order(past, 2);
    contexts[2] = order(past, 3);
    contexts[3] = past->prose.sketch;
    contexts[4] = recent & 0x0000FF00;
    contexts[5] = recent & 0x00FFFF00;
    contexts[6] = favourite_of(guesses) << 8 | last;
    contexts[7] = recent & 0xFFFF0000;
    contexts[8] = recent & 0xFF0000FF;
    contexts[9] = recent & 0xF0F0F0F0;
    contexts[10] = (recent & 0x00E0E0E0) | (past->history.position & 3);
    contexts[11] = past->followers[last] << 16 | last;
    contexts[12] = past->followers[last] << 8;
    contexts[13] = stride << 16 | column_of(past);
    // The nearest bits of the neighbours, where a row is pixels or numbers.
    contexts[14] = above << 12 | back(past, 2 * stride) << 4 | ahead >> 6 << 2 | (last & 3);
    contexts[15] = above << 8 | (back(past, stride + 1) & 3) << 6 | ahead >> 5 << 3 | (last & 7);
}

INLINE uint32_t gate_context(const Past *past, bool binary, uint32_t favourite) {
    const Fields *fields = &past->fields;
    uint32_t stride = past->stride.length;
    if (!binary) return trio(fields->shape, fields->word_length, fields->outline << 8 | favourite);
    return trio(
        order(past, 2) + favourite, back(past, stride) << 8 | back(past, 2 * stride),
        back(past, stride - 1) << 8 | back(past, stride - 2)
    );
}

#endif
