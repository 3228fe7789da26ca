// The binary arithmetic coder. It knows no model: a caller gives it the chance that a bit is one.
//
// The range is 64 bits wide and is refilled 32 bits at a time. A decoder reads zeros past the end
// of the payload, so the encoder ends on the number with the most final zero bits. It drops whole
// zero bytes, and the frame may drop five bits more.
#ifndef RILL_RANGE_CODER_H
#define RILL_RANGE_CODER_H

#include "bits.h"

enum { CHANCE_BITS = 16 }; // a chance is from 1 to 2^CHANCE_BITS - 1

typedef struct {
    uint64_t low;
    uint64_t range;
    uint8_t *start;
    uint8_t *at;
    uint8_t *end;
} RangeEncoder;

typedef struct {
    uint64_t code; // the payload's number less the low end of the range
    uint64_t range;
    const uint8_t *at;
    const uint8_t *end;
} RangeDecoder;

INLINE RangeEncoder start_encoding(uint8_t *payload, size_t room) {
    return (RangeEncoder){0, UINT64_MAX, payload, payload, payload + room};
}

// Whether the last two words still fit. Once they do not, nothing more is written.
INLINE bool has_room(const RangeEncoder *e) {
    return e->end - e->at >= 8;
}

INLINE void raise_low(RangeEncoder *e, uint64_t offset) {
    e->low += offset;
    if (likely(e->low >= offset)) return;
    for (uint8_t *digit = e->at; digit > e->start;) {
        if (++*--digit != 0) break;
    }
}

// Keep `width` of the range, from `offset` up.
INLINE void narrow(RangeEncoder *e, uint64_t offset, uint64_t width) {
    raise_low(e, offset);
    e->range = width;
    if (unlikely(width >> 32 == 0)) {
        if (likely(has_room(e))) {
            store_be32(e->at, (uint32_t)(e->low >> 32));
            e->at += 4;
        }
        e->low <<= 32;
        e->range <<= 32;
    }
}

// A one takes the low part of the range.
INLINE void encode_bit(RangeEncoder *e, bool bit, uint32_t chance_of_one) {
    uint64_t split = (e->range >> CHANCE_BITS) * chance_of_one;
    uint64_t if_zero = (uint64_t)bit - 1; // a mask: a branch on the bit would often mispredict
    narrow(e, split & if_zero, split + ((e->range - 2 * split) & if_zero));
}

// Return the payload's size, which may be 0. Call it only if `has_room`.
INLINE size_t finish_encoding(RangeEncoder *e) {
    // The range holds at most one multiple of the power of two above it, and at least one of half.
    uint64_t dropped = UINT64_MAX >> leading_zeros(e->range);
    if (((0 - e->low) & dropped) >= e->range) dropped >>= 1;
    raise_low(e, (0 - e->low) & dropped);
    store_be32(e->at, (uint32_t)(e->low >> 32));
    store_be32(e->at + 4, (uint32_t)e->low);
    e->at += 8;
    while (e->at > e->start && e->at[-1] == 0) e->at--;
    return (size_t)(e->at - e->start);
}

INLINE uint32_t next_word(RangeDecoder *d) {
    if (likely(d->end - d->at >= 4)) {
        d->at += 4;
        return load_be32(d->at - 4);
    }
    uint32_t word = 0;
    for (int shift = 24; d->at < d->end; shift -= 8) word |= (uint32_t)*d->at++ << shift;
    return word;
}

INLINE RangeDecoder start_decoding(const uint8_t *payload, size_t size) {
    RangeDecoder d = {0, UINT64_MAX, payload, payload + size};
    d.code = (uint64_t)next_word(&d) << 32;
    d.code |= next_word(&d);
    return d;
}

// The decoder's side of `narrow`.
INLINE void follow(RangeDecoder *d, uint64_t offset, uint64_t width) {
    d->code -= offset;
    d->range = width;
    if (unlikely(width >> 32 == 0)) {
        d->code = d->code << 32 | next_word(d);
        d->range <<= 32;
    }
}

// As decode_bit, by a branch: for a caller that will branch on the bit anyway.
INLINE bool decode_likely_bit(RangeDecoder *d, uint32_t chance_of_one) {
    uint64_t split = (d->range >> CHANCE_BITS) * chance_of_one;
    if (likely(d->code < split)) {
        follow(d, 0, split);
        return true;
    }
    follow(d, split, d->range - split);
    return false;
}

INLINE bool decode_bit(RangeDecoder *d, uint32_t chance_of_one) {
    uint64_t split = (d->range >> CHANCE_BITS) * chance_of_one;
    bool bit = d->code < split;
    uint64_t if_zero = (uint64_t)bit - 1;
    follow(d, split & if_zero, split + ((d->range - 2 * split) & if_zero));
    return bit;
}

#endif
