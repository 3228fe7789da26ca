// Several small numbers packed into one machine word, for processors without a vector unit. A word
// holds either bytes or 16-bit lanes, the first one lowest. Ordinary additions and multiplications
// then work on all lanes at once, provided that no lane overflows into the next.
#ifndef RILL_PACKED_H
#define RILL_PACKED_H

#include "bits.h"

// The Cortex-M4 and its relatives have single instructions for two of the operations below.
#if defined(__ARM_FEATURE_SIMD32) && !defined(RILL_NO_VECTORS)
#include <arm_acle.h>
#define HAS_PACKED_INSTRUCTIONS 1
#endif

typedef size_t Packed;

enum { PACKED_BYTES = sizeof(Packed), PACKED_BITS = 8 * PACKED_BYTES, LANE_BITS = 16 };

#define IN_EACH_BYTE(value) (SIZE_MAX / UINT8_MAX * (value))
#define IN_EACH_LANE(value) (SIZE_MAX / UINT16_MAX * (value))

ALWAYS_INLINE Packed load_packed(const void *from) {
    return (Packed)load_le(from, PACKED_BYTES);
}

ALWAYS_INLINE void store_packed(void *to, Packed bytes) {
#ifdef HAS_LITTLE_WORDS
    memcpy(to, &bytes, sizeof bytes);
#else
    for (int i = 0; i < PACKED_BYTES; i++) ((uint8_t *)to)[i] = (uint8_t)(bytes >> 8 * i);
#endif
}

// In each lane, a - b, or 0 if that is negative. All lanes are below 32,768.
ALWAYS_INLINE Packed excess(Packed a, Packed b) {
#ifdef HAS_PACKED_INSTRUCTIONS
    return __uqsub16(a, b);
#else
    Packed difference = (a | IN_EACH_LANE(0x8000)) - b;
    Packed no_borrow = difference & IN_EACH_LANE(0x8000);
    return difference & (no_borrow - (no_borrow >> 15));
#endif
}

// In each lane, the lesser of the two. All lanes are below 32,768.
ALWAYS_INLINE Packed lesser_lanes(Packed a, Packed b) {
    return a - excess(a, b);
}

// Add signed bytes. A sum that overflows stops at -128 or 127, which is expected to be rare.
ALWAYS_INLINE Packed add_saturated(Packed a, Packed b) {
#ifdef HAS_PACKED_INSTRUCTIONS
    return (Packed)__qadd8((int8x4_t)a, (int8x4_t)b);
#else
    const Packed signs = IN_EACH_BYTE(0x80);
    Packed differing = (a ^ b) & signs;
    Packed sum = ((a & ~signs) + (b & ~signs)) ^ differing;
    Packed overflows = (a ^ sum) & (differing ^ signs);
    if (likely(!overflows)) return sum;
    Packed limits = ~signs + ((a & signs) >> 7), mask = (overflows >> 7) * UINT8_MAX;
    return (sum & ~mask) | (limits & mask);
#endif
}

#endif
