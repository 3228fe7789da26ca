// Eight 32-bit lanes, of which `mix` uses one for each context. C's operators do the rest.
#ifndef RILL_MIX_WORDS_H
#define RILL_MIX_WORDS_H

#include "mixer.h"

typedef uint32_t Words __attribute__((vector_size(32)));
typedef int32_t SignedWords __attribute__((vector_size(32)));

#ifdef VECTORS_AVX2
INLINE Words pick_each(Words keys, uint32_t count) {
    __m256i counts = _mm256_set1_epi32((int32_t)count);
    __m256i even = _mm256_srli_epi64(_mm256_mul_epu32((__m256i)keys, counts), 32);
    __m256i odd = _mm256_mul_epu32(_mm256_srli_epi64((__m256i)keys, 32), counts);
    return (Words)_mm256_blend_epi32(even, odd, 0xAA);
}

// The four bytes at each offset.
INLINE Words load_each(const uint8_t *base, const uint32_t *offsets) {
    __m256i each[CONTEXTS];
    UNROLLED for (int i = 0; i < CONTEXTS; i++) each[i] =
        _mm256_set1_epi32((int32_t)load_le32(base + offsets[i]));
    __m256i front = _mm256_blend_epi32(_mm256_blend_epi32(each[0], each[1], 2), each[2], 4);
    __m256i back = _mm256_blend_epi32(_mm256_blend_epi32(each[3], each[4], 16), each[5], 32);
    return (Words)_mm256_blend_epi32(front, back, 0xF8);
}

// A bit for each lane of a comparison.
INLINE uint32_t signs_of(Words mask) {
    return (uint32_t)_mm256_movemask_ps((__m256)mask);
}

// Loads are cheaper than picking lanes from a register, which compilers would do instead.
#define KEEP_IN_MEMORY(object) __asm__("" : "+m"(object))
#else
typedef union {
    Words words;
    v128_t halves[2];
} Halves;

INLINE Words pick_each(Words keys, uint32_t count) {
    Halves both = {keys};
    for (int i = 0; i < 2; i++) {
        v128_t low = wasm_u64x2_extmul_low_u32x4(both.halves[i], wasm_u32x4_splat(count));
        v128_t high = wasm_u64x2_extmul_high_u32x4(both.halves[i], wasm_u32x4_splat(count));
        both.halves[i] = wasm_i32x4_shuffle(low, high, 1, 3, 5, 7);
    }
    return both.words;
}

INLINE Words load_each(const uint8_t *base, const uint32_t *offsets) {
    Words each = {0};
    _Pragma("unroll") for (int i = 0; i < CONTEXTS; i++) each[i] = load_le32(base + offsets[i]);
    return each;
}

INLINE uint32_t signs_of(Words mask) {
    Halves both = {mask};
    return wasm_i32x4_bitmask(both.halves[0]) | wasm_i32x4_bitmask(both.halves[1]) << 4;
}

#define KEEP_IN_MEMORY(object)
#endif

#endif
