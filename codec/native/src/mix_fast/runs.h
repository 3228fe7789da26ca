// A run is the match's bytes up to the next marked one. One decision confirms them all.
#ifndef RILL_MIX_FAST_RUNS_H
#define RILL_MIX_FAST_RUNS_H

#include "history.h"

enum {
    SHORTEST_RUN = 3,
    LONGEST_RUN = 56,
};

// How many bytes of a STRIDE agree, up to the first that does not.
INLINE uint32_t common_prefix(const uint8_t *a, const uint8_t *b) {
#if USES_VECTORS && defined(VECTORS_AVX2)
    uint64_t same = 0;
    UNROLLED for (int i = 0; i < STRIDE; i += 32) {
        __m256i equal = _mm256_cmpeq_epi8(
            _mm256_loadu_si256((const void *)(a + i)), _mm256_loadu_si256((const void *)(b + i))
        );
        same |= (uint64_t)(uint32_t)_mm256_movemask_epi8(equal) << i;
    }
    return (uint32_t)_tzcnt_u64(~same);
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

// The run that the match offers, given the marks from it on. It stops short of the present, of the
// ring's end and of a full block's.
INLINE uint32_t run_length(const Coding *c, uint64_t marks) {
    const Cursor *at = &c->at;
    uint32_t length = trailing_zeros(marks | (uint64_t)1 << LONGEST_RUN);
    length = lesser(length, wrap(c, at->position - at->match));
    length = lesser(length, c->state->ring_size - greater(at->position, at->match));
    return lesser(length, MAX_BLOCK_SIZE - (uint32_t)c->channel.done);
}

// Write or read how many bytes came before a run's break, which is less than `length`. Most breaks
// come early: the number's binary digits are counted out, and then given.
INLINE uint32_t code_break(Coding *c, uint32_t kept, uint32_t length) {
    uint32_t digits = 0;
    while (1U << digits < length
           && code_counted(c, &c->state->breaks[c->at.trust][digits], kept >> digits != 0)) {
        digits++;
    }
    uint32_t number = 1U << digits >> 1;
    for (uint32_t digit = number >> 1; digit; digit >>= 1) {
        if (number + digit < length) number += digit * code_bit(&c->channel, kept & digit, 1 << 15);
    }
    return number;
}

// Give the decoder's caller the first `size` bytes of a STRIDE. It ends the block if they do not
// fit.
INLINE void deliver(Channel *channel, const uint8_t *bytes, uint32_t size) {
    size_t room = channel->size - channel->done;
    if (likely(room >= STRIDE)) {
        memcpy(channel->target + channel->done, bytes, STRIDE);
    } else if (size <= room) {
        memcpy(channel->target + channel->done, bytes, size);
    } else {
        channel->ended = true;
    }
}

// Move past `size` bytes of the match, at least one.
INLINE void copy_run(Coding *c, uint32_t size) {
    Cursor *at = &c->at;
    uint8_t *ring = c->state->ring, bytes[STRIDE];
    uint64_t last = load_be64(ring + at->match + size - 8);
    at->latest = size >= 8 ? last : at->latest << 8 * size | (last & ~(UINT64_MAX << 8 * size));
    memcpy(bytes, ring + at->match, STRIDE);
    memcpy(ring + at->position, bytes, STRIDE);
    if (c->channel.decoding) deliver(&c->channel, bytes, size);
    unmark_ahead(c);
    trace(&c->channel, size);
    c->channel.done += size;

    at->position = wrap(c, at->position + size);
    at->match = wrap(c, at->match + size);
    at->length += size;
    at->misses <<= lesser(size, 2);
    at->word_length = 0;
    UNROLLED for (int shift = 24; shift >= 0; shift -= 8) {
        at->outline = at->outline << 8 | letter(at->latest >> shift & 0xFF)->outline;
    }
}

// Write or read how much of a run is right, move past that, and return whether all was. An encoder
// gives a STRIDE of its block.
INLINE bool code_run(Coding *c, uint32_t length, const uint8_t *ahead) {
    Cursor *at = &c->at;
    State *state = c->state;
    uint32_t kept = 0;
    if (!c->channel.decoding) {
        uint32_t left = (uint32_t)(c->channel.size - c->channel.done);
        kept = lesser(common_prefix(ahead, state->ring + at->match), left);
    }
    Counter *counter =
        &state->whole_runs[binary_digits(length) - 1][length_class(at->length)][at->trust];
    bool is_whole = code_counted(c, counter, kept >= length);
    if (likely(is_whole)) {
        kept = length;
        at->trust = (2 * at->trust + 1) & 3;
        at->noise = 0;
    } else {
        kept = code_break(c, kept, length);
        at->trust = 0;
        mark(c, at->match + kept, true);
        touch(&c->journal, state->marks + (at->match + kept) / 8);
    }
    if (kept) copy_run(c, kept);
    return is_whole;
}

#endif
