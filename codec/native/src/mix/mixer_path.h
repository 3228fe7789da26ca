// The nibble mixer without vectors: only the four nodes on the nibble's path.
#ifndef RILL_MIX_MIXER_PATH_H
#define RILL_MIX_MIXER_PATH_H

#include "mixer.h"

enum { MIXES_WHOLE_TREE = false };

INLINE int16_t add(int32_t a, int32_t b) {
    return (int16_t)clamp(a + b, INT16_MIN, INT16_MAX);
}

// The product of two fractions of 32,768, rounded.
INLINE int32_t times(int32_t a, int32_t b) {
    return (a * b + 16384) >> 15;
}

// Roughly the node's logit, by a polynomial: vectors are poor at looking up tables.
INLINE int16_t opinion_of(int32_t node) {
    int32_t square = times(node, node), fourth = times(square, square);
    return (int16_t)times(node, LINEAR + times(times(fourth, fourth), STEEP));
}

INLINE void start_mixing(Mixer *mixer) {
    for (int i = 0; i < INPUTS; i++) mixer->nodes[i] = *lanes_at(mixer->base, mixer->evidence[i]);
}

INLINE int32_t mix_node(Mixer *mixer, size_t node) {
    int32_t logit = 0;
    for (int i = 0; i < INPUTS; i++) {
        int32_t opinion = mixer->opinions[i].lane[node] = opinion_of(mixer->nodes[i].lane[node]);
        int32_t own = add(FIRST_WEIGHT, lanes_at(mixer->base, mixer->own_weights[i])->lane[node]);
        logit = add(logit, times(opinion, add(own, mixer->row[i].lane[node])));
    }
    return logit;
}

INLINE void count_node(int16_t *node, bool bit) {
    int32_t count = *node & MAX_VISITS;
    int32_t step = times((bit ? 16383 : -16384) - (*node >> 1), NODE_RATES[count] << 5);
    *node = (int16_t)(*node + 16 * step + (count < MAX_VISITS));
}

INLINE void nudge(int16_t *weight, int32_t amount, int32_t rate) {
    *weight = add(*weight, times(amount, rate));
}

INLINE void learn_leaf(Mixer *mixer) {
    for (int i = 0; i < INPUTS; i++) {
        for (int depth = 0; depth < 4; depth++) {
            uint32_t node = mixer->leaf >> (4 - depth);
            bool bit = mixer->leaf >> (3 - depth) & 1;
            int32_t error = ((bit << 16) - (uint16_t)mixer->chances.lane[node]) >> 1;
            int32_t opinion = mixer->opinions[i].lane[node];
            nudge(
                &lanes_at(mixer->base, mixer->own_weights[i])->lane[node], opinion,
                times(error, OWN_RATE)
            );
            nudge(&mixer->row[i].lane[node], mixer->row[i].lane[node], -ROW_FADING);
            nudge(&mixer->row[i].lane[node], opinion, times(error, ROW_RATE));
            count_node(&mixer->nodes[i].lane[node], bit);
        }
        Lanes *slot = lanes_at(mixer->base, mixer->slots[i]);
        *slot = mixer->nodes[i];
        if (i < CONTEXTS) slot->lane[0] = (int16_t)mixer->checks[i];
    }
}

#endif
