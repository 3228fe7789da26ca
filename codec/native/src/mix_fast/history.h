// The ring of past bytes with their marks, and the match that is followed through it.
#ifndef RILL_MIX_FAST_HISTORY_H
#define RILL_MIX_FAST_HISTORY_H

#include "letters.h"
#include "state.h"

enum {
    KEY_BYTES = 6,
    SWITCH_MARGIN = 2,
    SHORT_PERIOD = 28,
    BINARY_SPAN = 64,
    LONG_MATCH = 24,
    FAIR_MATCH = 5,
    HOLD_RANK = 2,
};

INLINE uint32_t wrap(const Coding *c, uint32_t position) {
    return position & (c->state->ring_size - 1);
}

INLINE uint32_t length_class(uint32_t length) {
    return (uint32_t)(length > 0) + (length >= FAIR_MATCH) + (length >= LONG_MATCH);
}

// The marks from `position` on, the first lowest. At least 57 of them are real.
INLINE uint64_t marks_from(const Coding *c, uint32_t position) {
    return load_le64(c->state->marks + position / 8) >> position % 8;
}

INLINE void mark(Coding *c, uint32_t position, bool is_hard) {
    uint8_t *marks = c->state->marks + position / 8;
    *marks = (uint8_t)((*marks & ~(1U << position % 8)) | (uint32_t)is_hard << position % 8);
}

// Clear the marks from the present on, for a STRIDE or a little more.
INLINE void unmark_ahead(Coding *c) {
    uint8_t *marks = c->state->marks + c->at.position / 8;
    *marks &= (uint8_t)((1U << c->at.position % 8) - 1);
    memset(marks + 1, 0, STRIDE / 8);
}

INLINE void append(Coding *c, uint32_t byte, bool is_hard) {
    Cursor *at = &c->at;
    c->state->ring[at->position] = (uint8_t)byte;
    mark(c, at->position, is_hard);
    at->position = wrap(c, at->position + 1);
    at->latest = at->latest << 8 | byte;
    at->outline = at->outline << 8 | letter(byte)->outline;
}

// Report a block's writes from `start` on. They span `size` bytes, and a STRIDE may follow.
INLINE void touch_history(Coding *c, uint32_t start, size_t size) {
    State *state = c->state;
    for (size_t left = size; left;) {
        uint32_t part = lesser((uint32_t)left, state->ring_size - start);
        touch_range(&c->journal, state->ring + start, part + STRIDE);
        touch_range(&c->journal, state->marks + start / 8, (part + STRIDE) / 8 + 1);
        left -= part;
        start = 0;
    }
}

// Note the present in the index, and return the last position that had the same bytes before it.
INLINE uint32_t exchange(Coding *c) {
    State *state = c->state;
    uint32_t key = pick(hash_bytes(c->at.latest, KEY_BYTES), state->index_size), earlier;
    if (state->ring_size <= NARROW_RING) {
        uint16_t *entry = (uint16_t *)state->index + key;
        earlier = *entry;
        *entry = (uint16_t)c->at.position;
        touch(&c->journal, entry);
    } else {
        uint32_t *entry = (uint32_t *)state->index + key;
        earlier = *entry;
        *entry = c->at.position;
        touch(&c->journal, entry);
    }
    return earlier;
}

INLINE void seek_better_match(Coding *c) {
    Cursor *at = &c->at;
    uint32_t candidate = exchange(c);
    uint64_t differences = load_be64(c->state->ring + candidate - 8) ^ at->latest;
    uint32_t agreement = differences ? trailing_zeros(differences) / 8 : 8;
    if (agreement > at->length + SWITCH_MARGIN) {
        at->match = candidate;
        at->length = agreement;
        at->trust = 2;
    }
}

// How many of the sixteen bytes from `bytes` on come before `byte`.
INLINE uint32_t distance_to(const uint8_t *bytes, uint32_t byte) {
    const uint64_t ones = UINT64_MAX / 255;
    for (uint32_t i = 0; i < 16; i += 8) {
        uint64_t differences = load_le64(bytes + i) ^ ones * byte;
        uint64_t zeros = (differences - ones) & ~differences & ones << 7; // the first is exact
        if (zeros) return i + trailing_zeros(zeros) / 8;
    }
    return 16;
}

// Move the match past a byte. In text, a field may be longer or shorter than the one it follows:
// then the match waits at that field's end, or skips to it.
INLINE void follow_match(Coding *c, uint32_t byte, uint32_t expected) {
    Cursor *at = &c->at;
    bool is_miss = byte != expected;
    uint32_t rank = letter(byte)->rank, expected_rank = letter(expected)->rank, step = 1;
    at->misses = at->misses << 1 | is_miss;
    at->length = (at->length + 1) & ~mask_if(is_miss);
    at->binary -= is_miss & (at->binary > 0);
    at->binary |= (BINARY_SPAN - 1) & mask_if(is_miss & letter(byte)->is_binary);
    if (unlikely(rank != expected_rank && !at->binary)) {
        if (rank > expected_rank) {
            uint32_t skipped = distance_to(c->state->ring + at->match + 1, byte);
            if (skipped < 16) step = skipped + 2, at->length = 1;
        } else if (expected_rank >= HOLD_RANK) {
            step = 0;
        }
    }
    at->match = wrap(c, at->match + step);
}

#endif
