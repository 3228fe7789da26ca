// The ring of past bytes with their marks, and the match that is followed through it.
#ifndef RILL_MIX_FAST_HISTORY_H
#define RILL_MIX_FAST_HISTORY_H

#include "../common/hashes.h"
#include "letters.h"
#include "state.h"

enum {
    KEY_BYTES = 6,
    LEAST_GAIN = 3, // in agreeing bytes, for another match to take over
    FURTHEST_SKIP = 16,
};

INLINE uint32_t wrap(const Coding *c, uint32_t position) {
    return position & (c->state->ring_size - 1);
}

// How far back the match agrees, up to 31 bytes.
INLINE uint32_t match_length(const Coding *c) {
    return trailing_zeros(c->at.misses | 1U << 31);
}

INLINE uint32_t length_class(const Coding *c) {
    static const uint8_t classes[32] = {0, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2,
                                        2, 2, 2, 2, 2, 2, 2, 2, 3, 3, 3, 3, 3, 3, 3, 3};
    return classes[match_length(c)];
}

// It also clears the next three marks, which a match that is close behind would take for real.
INLINE void append(Coding *c, uint32_t byte, uint32_t mark) {
    Cursor *at = &c->at;
    c->state->ring[at->position] = (uint8_t)byte;
    store_le32(c->state->marks + at->position, mark);
    at->position = wrap(c, at->position + 1);
    at->latest = at->latest << 8 | byte;
}

// Report a block's writes from `start` on. They span `size` bytes, and a STRIDE may follow.
INLINE void touch_history(Coding *c, uint32_t start, size_t size) {
    State *state = c->state;
    for (size_t left = size; left;) {
        uint32_t part = lesser((uint32_t)left, state->ring_size - start);
        touch_range(&c->journal, state->ring + start, part + STRIDE);
        touch_range(&c->journal, state->marks + start, part + STRIDE);
        left -= part;
        start = 0;
    }
}

// Note the present in the index, and return the last position that had the same bytes before it.
INLINE uint32_t exchange(Coding *c) {
    State *state = c->state;
    uint32_t key = pick(hash_bytes(c->at.latest, KEY_BYTES), state->index_size), earlier;
    if (likely(state->ring_size <= NARROW_RING)) {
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
    uint32_t agreement = trailing_zeros(differences | (uint64_t)1 << 63) / 8;
    if (unlikely(agreement >= match_length(c) + LEAST_GAIN)) {
        at->match = candidate;
        at->misses = 1U << agreement;
        c->state->trust = UNTRIED;
    }
}

// How many of the bytes come before `byte`, up to FURTHEST_SKIP.
INLINE uint32_t distance_to(const uint8_t *bytes, uint32_t byte) {
    const uint64_t ones = UINT64_MAX / 255;
    for (uint32_t i = 0; i < FURTHEST_SKIP; i += 8) {
        uint64_t differences = load_le64(bytes + i) ^ ones * byte;
        uint64_t zeros = (differences - ones) & ~differences & ones << 7; // the first is exact
        if (zeros) return i + trailing_zeros(zeros) / 8;
    }
    return FURTHEST_SKIP;
}

// Move the match past a byte. In text, a field may be longer or shorter than the one it follows:
// then the match waits at that field's end, or skips to it.
INLINE void follow_match(Coding *c, uint32_t byte, uint32_t expected) {
    Cursor *at = &c->at;
    uint32_t rank = letter(byte)->rank, expected_rank = letter(expected)->rank, step = 1;
    if (unlikely(rank != expected_rank && !c->state->binary)) {
        step = 0;
        if (rank > expected_rank) {
            uint32_t skipped = distance_to(c->state->ring + at->match + 1, byte);
            step = skipped < FURTHEST_SKIP ? skipped + 2 : 1;
            if (skipped < FURTHEST_SKIP) at->misses = 2; // as if this byte had hit
        }
    }
    at->match = wrap(c, at->match + step);
}

#endif
