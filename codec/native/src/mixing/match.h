// The match model: find an earlier place with the same context, and expect what followed there.
#ifndef RILL_MIXING_MATCH_H
#define RILL_MIXING_MATCH_H

#include "../common/arena.h"
#include "../common/bits.h"
#include "../common/hashes.h"

enum { MAX_AGREEMENT = 16 };

typedef struct { // a ring of the latest bytes; positions wrap at 2^32
    uint8_t *bytes;
    uint32_t mask;
    uint32_t position;
    uint64_t latest; // the last eight bytes, the latest lowest
    uint64_t mirrored; // the same with the latest highest, as a little-endian load has them
} History;

typedef struct { // from a context's hash to the position that last followed it
    uint32_t *positions;
    uint32_t count;
} Index;

typedef struct {
    uint32_t position; // of the expected byte
    uint32_t length; // how many bytes before it agree
} Match;

// `size` is a power of two. Zeros stand before the ring, so `agreement` need not wrap.
INLINE void lay_out_history(History *history, Layout *layout, uint32_t size) {
    history->bytes = (uint8_t *)carve(layout, LINE + size) + LINE;
    history->mask = size - 1;
}

INLINE void lay_out_index(Index *index, Layout *layout, uint32_t size) {
    index->positions = carve(layout, size);
    index->count = size / sizeof(uint32_t);
}

INLINE uint32_t byte_at(const History *history, uint32_t position) {
    return history->bytes[position & history->mask];
}

INLINE uint32_t last_byte(const History *history) {
    return (uint32_t)history->latest & 255;
}

INLINE void append(History *history, uint32_t byte, const Journal *journal) {
    uint8_t *place = &history->bytes[history->position & history->mask];
    history->position++;
    history->latest = history->latest << 8 | byte;
    history->mirrored = history->mirrored >> 8 | (uint64_t)byte << 56;
    *place = (uint8_t)byte;
    touch(journal, place);
}

// How many are equal from the highest down.
INLINE uint32_t equal_bytes(uint64_t first, uint64_t second) {
    uint64_t difference = first ^ second;
    return (difference ? leading_zeros(difference) : 64) >> 3;
}

// How many of the bytes before `position` equal the latest ones, up to MAX_AGREEMENT.
INLINE uint32_t agreement(const History *history, uint32_t position) {
    const uint8_t *end = &history->bytes[position & history->mask];
    const uint8_t *now = &history->bytes[history->position & history->mask];
    uint32_t near = equal_bytes(load_le64(end - 8), history->mirrored);
    return near + (near >> 3) * equal_bytes(load_le64(end - 16), load_le64(now - 16));
}

// Whether the agreement at `position` is at least `count`, which is not 0.
INLINE bool agrees(const History *history, uint32_t position, uint32_t count) {
    if (unlikely(count > 8)) return agreement(history, position) >= count;
    const uint8_t *end = &history->bytes[position & history->mask];
    return (load_le64(end - 8) ^ history->mirrored) >> (64 - 8 * count) == 0;
}

INLINE uint32_t *entry_for(const Index *index, uint32_t key) {
    return &index->positions[pick(key, index->count)];
}

// Enter `position` under `key`, and return the one that was there.
INLINE uint32_t
exchange(const Index *index, uint32_t key, uint32_t position, const Journal *journal) {
    uint32_t *entry = entry_for(index, key);
    uint32_t earlier = *entry;
    *entry = position;
    touch(journal, entry);
    return earlier;
}

// Step past a byte. A miss keeps the alignment, as the bytes after it may agree again.
INLINE void follow_match(Match *match, bool hit, uint32_t longest) {
    match->length = (match->length + (match->length < longest)) & mask_if(hit);
    match->position++;
}

#endif
