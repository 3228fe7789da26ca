// search.h with a context in each 32-bit lane. The last two lanes are idle.
#ifndef RILL_MIX_SEARCH_AVX2_H
#define RILL_MIX_SEARCH_AVX2_H

#include "mixer.h"

typedef uint32_t Words __attribute__((vector_size(32)));
typedef int32_t SignedWords __attribute__((vector_size(32)));

typedef struct {
    Words keys;
    Words pairs;
    uint32_t each_pair[INPUTS];
} Search;

INLINE void
start_search(Search *search, const SlotTable *table, const uint32_t *contexts, uint32_t part) {
    Words keys = {contexts[0], contexts[1], contexts[2], contexts[3], contexts[4], contexts[5]};
    keys = (keys + ((Words){0, 1, 2, 3, 4, 5} << 29) + (part << 24)) * GOLDEN;
    keys ^= keys >> 15;
    __m256i count = _mm256_set1_epi32((int32_t)table->pairs);
    __m256i even = _mm256_srli_epi64(_mm256_mul_epu32((__m256i)keys, count), 32);
    __m256i odd = _mm256_mul_epu32(_mm256_srli_epi64((__m256i)keys, 32), count);
    search->keys = keys;
    search->pairs = (Words)_mm256_blend_epi32(even, odd, 0xAA) * LINE + table->start;
    memcpy(search->each_pair, &search->pairs, sizeof(Words));
    __asm__("" : "+m"(search->each_pair)); // loads are cheaper than picking lanes from a register
    UNROLLED for (int i = 0; i < CONTEXTS; i++)
        prefetch(lanes_at(table->base, search->each_pair[i]));
}

// The check and the root of one slot of each pair.
INLINE Words heads(const Search *search, const uint8_t *base) {
    __m256i each[CONTEXTS];
    UNROLLED for (int i = 0; i < CONTEXTS; i++) {
        each[i] = _mm256_set1_epi32((int32_t)load_le32(base + search->each_pair[i]));
    }
    __m256i front = _mm256_blend_epi32(_mm256_blend_epi32(each[0], each[1], 2), each[2], 4);
    __m256i back = _mm256_blend_epi32(_mm256_blend_epi32(each[3], each[4], 16), each[5], 32);
    return (Words)_mm256_blend_epi32(front, back, 0xF8);
}

INLINE void finish_search(
    const Search *search, Mixer *mixer, const SlotTable *table, int32_t lot, uint32_t weights
) {
    Words first = heads(search, table->base), second = heads(search, table->base + SLOT);
    Words checks = search->keys & 0xFFFF;
    Words in_first = (Words)((first & 0xFFFF) == checks),
          in_second = (Words)((second & 0xFFFF) == checks);
    Words first_visits = first >> 16 & MAX_VISITS, second_visits = second >> 16 & MAX_VISITS;
    Words is_second_weaker = (Words)((SignedWords)second_visits < (SignedWords)first_visits + lot);
    Words slots = search->pairs + ((is_second_weaker | in_second) & ~in_first & SLOT);
    Words found = in_first | in_second, evidence = slots & found;

    unsigned support = (unsigned)_mm256_movemask_ps((__m256)found) & ((1 << CONTEXTS) - 1);
    weights += SUPPORTED & mask_if(__builtin_popcount(support) >= GOOD_SUPPORT);
    Words levels = ((first_visits & in_first) + (second_visits & in_second & ~in_first) + 1) >> 1;
    Words own_weights = levels * SLOT + (Words){0, 1, 2, 3, 4, 5} * VISIT_LEVELS * SLOT + weights;
    memcpy(mixer->checks, &checks, sizeof(Words));
    memcpy(mixer->slots, &slots, sizeof(Words));
    memcpy(mixer->evidence, &evidence, sizeof(Words));
    memcpy(mixer->own_weights, &own_weights, sizeof(Words));
    __asm__("" : "+m"(*mixer));
}

#endif
