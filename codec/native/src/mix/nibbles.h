// Codes a nibble with the mixer, and learns from it.
#ifndef RILL_MIX_NIBBLES_H
#define RILL_MIX_NIBBLES_H

#include "../common/channel.h"
#include "../mixing/logistic.h"
#include "mixer.h"

#if USES_VECTORS && defined(VECTORS_WASM)
#include "mixer_wasm.h"
#elif USES_VECTORS
#include "mixer_tree.h"
#else
#include "mixer_path.h"
#endif

INLINE uint32_t chance_at(Mixer *mixer, size_t node) {
    return squash(mix_node(mixer, node) >> 3);
}

INLINE uint32_t code_nibble(Mixer *mixer, Channel *channel, uint32_t nibble) {
    size_t node = 1;
    start_mixing(mixer);
    uint32_t chance = chance_at(mixer, node);
    UNROLLED for (int shift = 3; shift >= 0; shift--) {
        bool bit = code_bit(channel, nibble >> shift & 1, chance);
        mixer->chances.lane[node] = (int16_t)chance;
        if (shift && MIXES_WHOLE_TREE && channel->decoding) {
            // Looking up both of the node's children need not wait for its bit.
            uint32_t left = chance_at(mixer, 2 * node), right = chance_at(mixer, 2 * node + 1);
            chance = choose(bit, right, left);
        } else if (shift) {
            chance = chance_at(mixer, 2 * node + bit);
        }
        node = 2 * node + bit;
    }
    mixer->leaf = (uint32_t)node;
    return mixer->leaf - 16;
}

// Learn from the latest nibble, if there was one. Call it once before the next is set up.
INLINE void train(Mixer *mixer, const Journal *journal) {
    if (unlikely(mixer->leaf == 0)) return;
    learn_leaf(mixer);
    for (int i = 0; journal->recording && i < INPUTS; i++) {
        touch(journal, mixer->base + mixer->slots[i]);
        touch(journal, mixer->base + mixer->own_weights[i]);
    }
    touch_range(journal, mixer->row, INPUTS * sizeof(Lanes));
}

#endif
