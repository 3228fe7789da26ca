// A run is the match's bytes up to the next marked one. One decision confirms them all.
#ifndef RILL_MIX_FAST_RUNS_H
#define RILL_MIX_FAST_RUNS_H

#include "decisions.h"
#include "history.h"

enum { SHORTEST_RUN = 3 };

// How many bytes of a STRIDE agree, up to the first that does not.
INLINE uint32_t common_prefix(const uint8_t *a, const uint8_t *b) {
#if USES_VECTORS && defined(VECTORS_AVX2)
    __m256i same =
        _mm256_cmpeq_epi8(_mm256_loadu_si256((const void *)a), _mm256_loadu_si256((const void *)b));
    return _tzcnt_u32(~(uint32_t)_mm256_movemask_epi8(same));
#else
    for (uint32_t i = 0; i < STRIDE; i += 8) {
        uint64_t differences = load_le64(a + i) ^ load_le64(b + i);
        if (differences) return i + trailing_zeros(differences) / 8;
    }
    return STRIDE;
#endif
}

INLINE uint32_t binary_digits(uint32_t number) {
    return 63 - leading_zeros(2 * number + 1);
}

// The run that the match offers, which may be too short. It stops at the present, at the ring's end
// and at a full block's.
INLINE uint32_t find_run(Coding *c) {
    static const uint8_t unmarked[STRIDE] = {UNMARKED};
    Cursor *at = &c->at;
    if (load_le32(c->state->marks + at->match) << 8 * (4 - SHORTEST_RUN)) return 0;

    // Bytes that repeat with a short period are also found twice as far back.
    uint32_t distance = wrap(c, at->position - at->match);
    if (unlikely(distance < STRIDE) && at->misses == 0) {
        distance = greater(2 * distance, 1);
        at->match = wrap(c, at->position - distance);
    }
    uint32_t length = lesser(common_prefix(c->state->marks + at->match, unmarked), distance);
    length = lesser(length, c->state->ring_size - greater(at->position, at->match));
    return lesser(length, MAX_BLOCK_SIZE - (uint32_t)c->channel.done);
}

// How many bytes came before a run's break, which is less than `length`. Most breaks come early, so
// the number's binary digits are first counted out, and then given.
INLINE uint32_t code_break(Coding *c, uint32_t kept, uint32_t length) {
    uint32_t digits = 0;
    while (1U << digits < length
           && code_decision(
               &c->channel, &c->state->breaks[c->state->trust][digits], kept >> digits != 0
           )) {
        digits++;
    }
    uint32_t number = 1U << digits >> 1;
    for (uint32_t digit = number >> 1; digit; digit >>= 1) {
        if (number + digit < length) number += digit * code_bit(&c->channel, kept & digit, 1 << 15);
    }
    return number;
}

// Move past `size` bytes of the match, at least one.
INLINE void copy_run(Coding *c, uint32_t size) {
    Cursor *at = &c->at;
    uint8_t *ring = c->state->ring, bytes[STRIDE];
    uint64_t last = load_be64(ring + at->match + size - 8);
    at->latest = size >= 8 ? last : at->latest << 8 * size | (last & ~(UINT64_MAX << 8 * size));
    memcpy(bytes, ring + at->match, STRIDE);
    memcpy(ring + at->position, bytes, STRIDE);
    memset(c->state->marks + at->position, UNMARKED, STRIDE);
    pass(&c->channel, bytes, size, STRIDE);

    at->position = wrap(c, at->position + size);
    at->match = wrap(c, at->match + size);
    at->misses = (uint32_t)((uint64_t)at->misses << size);
}

// Code how much of a run is right, move past that, and return whether all was. `ahead` is the next
// STRIDE of an encoder's block.
INLINE bool code_run(Coding *c, uint32_t length, const uint8_t *ahead) {
    Cursor *at = &c->at;
    State *state = c->state;
    uint32_t kept = 0;
    if (!c->channel.decoding) {
        uint32_t left = (uint32_t)(c->channel.size - c->channel.done);
        kept = lesser(common_prefix(ahead, state->ring + at->match), left);
    }
    Odds *odds = &state->whole_runs[binary_digits(length) - 2][length_class(c)][state->trust];
    bool is_whole = code_decision(&c->channel, odds, kept >= length);
    if (likely(is_whole)) {
        kept = length;
        state->trust = state->trust == WHOLE_ONCE || state->trust == WHOLE ? WHOLE : WHOLE_ONCE;
        state->noise = state->flat = 0;
    } else {
        kept = code_break(c, kept, length);
        state->trust = BROKEN;
        state->marks[at->match + kept] = SLIPPED + 7;
        touch(&c->journal, state->marks + at->match + kept);
    }
    exchange(c); // or the index would forget what is only ever copied
    if (kept) copy_run(c, kept);
    return is_whole;
}

#endif
