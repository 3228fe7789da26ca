// Finds the contexts' slots for a nibble, in two steps so that the wait for memory can be filled.
// search_vectors.h has the same for all contexts at once.
#ifndef RILL_MIX_SEARCH_H
#define RILL_MIX_SEARCH_H

#include "mixer.h"

typedef struct {
    uint32_t keys[CONTEXTS];
    uint32_t pairs[CONTEXTS]; // as offsets
} Search;

// `part` is 0 for a byte's group, or else 16 plus the group.
INLINE void
start_search(Search *search, const SlotTable *table, const uint32_t *contexts, uint32_t part) {
    UNROLLED for (uint32_t i = 0; i < CONTEXTS; i++) {
        search->keys[i] = scatter(contexts[i] + ((32 * i + part) << 24));
        search->pairs[i] = table->start + pick(search->keys[i], table->pairs) * LINE;
        prefetch(lanes_at(table->base, search->pairs[i]));
    }
}

// Give the mixer each key's slot, or else the less visited of its pair, with no evidence.
// `weights` is the offset of the NibbleWeights.
INLINE void finish_search(
    const Search *search, Mixer *mixer, const SlotTable *table, int32_t lot, uint32_t weights
) {
    uint32_t support = 0;
    UNROLLED for (uint32_t i = 0; i < CONTEXTS; i++) {
        const Lanes *pair = lanes_at(table->base, search->pairs[i]);
        int16_t check = (int16_t)search->keys[i];
        uint32_t in_first = pair[0].lane[0] == check, in_second = pair[1].lane[0] == check;
        uint32_t is_second_weaker = visits(&pair[1]) < visits(&pair[0]) + lot;
        uint32_t slot = search->pairs[i] + SLOT * ((is_second_weaker | in_second) & ~in_first);
        mixer->checks[i] = (uint16_t)check;
        mixer->slots[i] = slot;
        mixer->evidence[i] = slot & mask_if(in_first | in_second);
        support += in_first | in_second;
    }
    weights += SUPPORTED & mask_if(support >= GOOD_SUPPORT);
    UNROLLED for (uint32_t i = 0; i < CONTEXTS; i++) {
        uint32_t level = (uint32_t)(visits(lanes_at(table->base, mixer->evidence[i])) + 1) >> 1;
        mixer->own_weights[i] = weights + (i * VISIT_LEVELS + level) * SLOT;
    }
}

#endif
