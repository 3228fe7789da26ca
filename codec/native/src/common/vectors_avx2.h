// The operations of vectors_plain.h, for AVX2.
#ifndef RILL_VECTORS_AVX2_H
#define RILL_VECTORS_AVX2_H

#include <immintrin.h>

typedef __m256i Vector;

#define v_add _mm256_add_epi16
#define v_sub _mm256_sub_epi16
#define v_mul _mm256_mullo_epi16
#define v_add_saturated _mm256_adds_epi16
#define v_times _mm256_mulhrs_epi16
#define v_min _mm256_min_epi16
#define v_max _mm256_max_epi16
#define v_and _mm256_and_si256
#define v_or _mm256_or_si256
#define v_xor _mm256_xor_si256
#define v_equal _mm256_cmpeq_epi16
#define v_greater _mm256_cmpgt_epi16
#define v_shift_left _mm256_slli_epi16
#define v_shift_right _mm256_srai_epi16
#define v_shift_right_unsigned _mm256_srli_epi16

INLINE Vector v_all(int32_t value) {
    return _mm256_set1_epi16((int16_t)value);
}

INLINE Vector v_first(uint32_t value) {
    return _mm256_zextsi128_si256(_mm_cvtsi32_si128((int32_t)value));
}

INLINE Vector v_load(const Lanes *from) {
    return _mm256_load_si256((const void *)from);
}

INLINE void v_store(Lanes *to, Vector a) {
    _mm256_store_si256((void *)to, a);
}

INLINE Vector v_look_up(const uint8_t *table, Vector a) {
    return _mm256_shuffle_epi8(
        _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)table)), a
    );
}

INLINE int32_t v_dot(const Lanes *a, const Lanes *b, int count) {
    __m256i eight = _mm256_setzero_si256();
    for (int row = 0; row < count; row++) {
        eight = _mm256_add_epi32(eight, _mm256_madd_epi16(v_load(a + row), v_load(b + row)));
    }
    __m128i four = _mm_add_epi32(_mm256_castsi256_si128(eight), _mm256_extracti128_si256(eight, 1));
    __m128i two = _mm_add_epi32(four, _mm_unpackhi_epi64(four, four));
    return _mm_cvtsi128_si32(_mm_add_epi32(two, _mm_shuffle_epi32(two, 1)));
}

// Sixteen signed bytes, a lane each.
INLINE Vector v_load_bytes(const int8_t *from) {
    return _mm256_cvtepi8_epi16(_mm_loadu_si128((const void *)from));
}

// Add each lane, which fits a signed byte, to one of sixteen. The sums saturate.
INLINE void v_add_to_bytes(int8_t *to, Vector a) {
    __m128i bytes = _mm_packs_epi16(_mm256_castsi256_si128(a), _mm256_extracti128_si256(a, 1));
    _mm_storeu_si128((void *)to, _mm_adds_epi8(_mm_loadu_si128((const void *)to), bytes));
}

// The least lane, in every lane. None is negative.
INLINE Vector v_least(Vector a) {
    __m128i eight = _mm_min_epi16(_mm256_castsi256_si128(a), _mm256_extracti128_si256(a, 1));
    return _mm256_broadcastw_epi16(_mm_minpos_epu16(eight));
}

INLINE Vector last_of_each_half(Vector a) {
    return _mm256_shuffle_epi8(a, _mm256_set1_epi16(0x0F0E));
}

// The last lane, in every lane.
INLINE Vector v_last(Vector a) {
    return last_of_each_half(_mm256_permute2x128_si256(a, a, 0x11));
}

// Each lane plus all before it, which must fit.
INLINE Vector v_running_sum(Vector a) {
    a = v_add(a, _mm256_slli_si256(a, 2));
    a = v_add(a, _mm256_slli_si256(a, 4));
    a = v_add(a, _mm256_slli_si256(a, 8));
    return v_add(a, last_of_each_half(_mm256_permute2x128_si256(a, a, 0x08)));
}

// How many lanes are true, in a comparison whose true lanes all come first.
INLINE uint32_t v_count_true(Vector a) {
    return _tzcnt_u32(~(uint32_t)_mm256_movemask_epi8(a)) / 2;
}

#endif
