// search.h for AVX2 and WebAssembly, with a context in each 32-bit lane. The last two lanes are
// idle.
#ifndef RILL_MIX_SEARCH_VECTORS_H
#define RILL_MIX_SEARCH_VECTORS_H

#include "words.h"

typedef struct {
    Words keys;
    Words pairs;
    uint32_t each_pair[INPUTS];
} Search;

INLINE void
start_search(Search *search, const SlotTable *table, const uint32_t *contexts, uint32_t part) {
    Words keys = {contexts[0], contexts[1], contexts[2], contexts[3], contexts[4], contexts[5]};
    keys = (keys + ((Words){0, 1, 2, 3, 4, 5} << 29) + (part << 24)) * GOLDEN;
    search->keys = keys ^ keys >> 15;
    search->pairs = pick_each(search->keys, table->pairs) * LINE + table->start;
    memcpy(search->each_pair, &search->pairs, sizeof(Words));
    KEEP_IN_MEMORY(search->each_pair);
    UNROLLED for (int i = 0; i < CONTEXTS; i++)
        prefetch(lanes_at(table->base, search->each_pair[i]));
}

INLINE void finish_search(
    const Search *search, Mixer *mixer, const SlotTable *table, int32_t lot, uint32_t weights
) {
    Words first = load_each(table->base, search->each_pair); // the check and the root
    Words second = load_each(table->base + SLOT, search->each_pair);
    Words checks = search->keys & (Words){0xFFFF, 0xFFFF, 0xFFFF, 0xFFFF, 0xFFFF, 0xFFFF};
    Words in_first = (Words)((first & 0xFFFF) == checks),
          in_second = (Words)((second & 0xFFFF) == checks);
    Words first_visits = first >> 16 & MAX_VISITS, second_visits = second >> 16 & MAX_VISITS;
    Words is_second_weaker = (Words)((SignedWords)second_visits < (SignedWords)first_visits + lot);
    Words slots = search->pairs + ((is_second_weaker | in_second) & ~in_first & SLOT);
    Words found = in_first | in_second, evidence = slots & found;

    uint32_t support = signs_of(found) & ((1 << CONTEXTS) - 1);
    weights += SUPPORTED & mask_if(__builtin_popcount(support) >= GOOD_SUPPORT);
    Words levels = ((first_visits & in_first) + (second_visits & in_second & ~in_first) + 1) >> 1;
    Words own_weights = levels * SLOT + (Words){0, 1, 2, 3, 4, 5} * VISIT_LEVELS * SLOT + weights;
    memcpy(mixer->checks, &checks, sizeof(Words));
    memcpy(mixer->slots, &slots, sizeof(Words));
    memcpy(mixer->evidence, &evidence, sizeof(Words));
    memcpy(mixer->own_weights, &own_weights, sizeof(Words));
    KEEP_IN_MEMORY(*mixer);
}

#endif
