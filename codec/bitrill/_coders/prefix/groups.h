/* Joins the codewords of eight bytes at a time, for 64 bytes at once, with AVX-512 VBMI. */
#ifndef BITRILL_GROUPS_H
#define BITRILL_GROUPS_H

#include <stddef.h>

#include "cpu.h"

#if BITRILL_HAS_WIDE
#include <immintrin.h>

#define BITRILL_VBMI __attribute__((target("avx512f,avx512bw,avx512vbmi")))

static inline int bitrill_can_join_groups(void) {
    return bitrill_wide_allowed() && __builtin_cpu_supports("avx512bw") &&
           __builtin_cpu_supports("avx512vbmi");
}

BITRILL_VBMI static inline __m512i bitrill_look_up(const __m512i *plane, __m512i bytes) {
    return _mm512_mask_blend_epi8(_mm512_movepi8_mask(bytes),
                                  _mm512_permutex2var_epi8(plane[0], bytes, plane[1]),
                                  _mm512_permutex2var_epi8(plane[2], bytes, plane[3]));
}

/* Each 64-bit word has four codewords, or their lengths, with the first in its low 16 bits. */
BITRILL_VBMI static inline __m512i bitrill_join_four(__m512i codes, __m512i lengths) {
    __m512i firsts = _mm512_maskz_mov_epi16(0x55555555, codes);
    codes = _mm512_sllv_epi32(firsts, _mm512_srli_epi32(lengths, 16)) | _mm512_srli_epi32(codes, 16);
    lengths = _mm512_madd_epi16(lengths, _mm512_set1_epi16(1));
    firsts = _mm512_maskz_mov_epi32(0x5555, codes);
    return _mm512_sllv_epi64(firsts, _mm512_srli_epi64(lengths, 32)) | _mm512_srli_epi64(codes, 32);
}

/* `count` is a multiple of 8. A group has its length, capped at 255, in its lowest byte, and its
   codewords at the top if they have at most 56 bits. */
BITRILL_VBMI __attribute__((noinline)) static void bitrill_join_groups(
    const uint8_t *planes, const uint8_t *block, ptrdiff_t count, uint64_t *groups) {
    const __m512i zero = _mm512_setzero_si512(), low_byte = _mm512_set1_epi64(255);
    __m512i table[12];
    for (int part = 0; part < 12; part++) table[part] = _mm512_loadu_si512(planes + 64 * part);

    for (ptrdiff_t done = 0; done < count; done += 8) {
        /* Ordered so that unpacking parts each group's head of four bytes from its tail. */
        __m512i bytes = _mm512_shuffle_epi32(_mm512_loadu_si512(block + 8 * done), _MM_PERM_DBCA);
        __m512i lengths = bitrill_look_up(table, bytes);
        __m512i low = bitrill_look_up(table + 4, bytes), high = bitrill_look_up(table + 8, bytes);
        __m512i head_lengths = _mm512_unpacklo_epi8(lengths, zero);
        __m512i tail_lengths = _mm512_unpackhi_epi8(lengths, zero);
        __m512i head = bitrill_join_four(_mm512_unpacklo_epi8(low, high), head_lengths);
        __m512i tail = bitrill_join_four(_mm512_unpackhi_epi8(low, high), tail_lengths);
        __m512i tail_width = _mm512_sad_epu8(tail_lengths, zero);
        __m512i width = _mm512_sad_epu8(head_lengths, zero) + tail_width;
        __m512i bits = _mm512_sllv_epi64(head, tail_width) | tail;
        bits = _mm512_sllv_epi64(bits, _mm512_set1_epi64(64) - width);
        _mm512_storeu_si512(groups + done, (bits & ~low_byte) | _mm512_min_epu64(width, low_byte));
    }
}
#else
#define bitrill_can_join_groups() 0
#define bitrill_join_groups(planes, block, count, groups) abort()
#endif

#endif
