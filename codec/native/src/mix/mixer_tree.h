// The nibble mixer with vectors: all fifteen nodes at once.
#ifndef RILL_MIX_MIXER_TREE_H
#define RILL_MIX_MIXER_TREE_H

#include "mixer_lanes.h"

enum { MIXES_WHOLE_TREE = true };

INLINE void start_mixing(Mixer *mixer) {
    const Lanes *row = mixer->row;
    uint8_t *base = mixer->base;
    Vector logits = v_all(0);
    UNROLLED for (int i = 0; i < INPUTS; i++) {
        Vector nodes = v_load(lanes_at(base, mixer->evidence[i])), opinions = opinions_of(nodes);
        Vector own = v_load(lanes_at(base, mixer->own_weights[i]));
        logits = v_add_saturated(logits, weigh(opinions, own, v_load(row + i)));
        v_store(mixer->nodes + i, nodes);
        v_store(mixer->opinions + i, opinions);
    }
    v_store(&mixer->logits, logits);
}

INLINE int32_t mix_node(const Mixer *mixer, size_t node) {
    return mixer->logits.lane[node];
}

INLINE void learn_leaf(Mixer *mixer) {
    Lesson lesson = lesson_of_leaf(mixer);
    Lanes *row = mixer->row;
    uint8_t *base = mixer->base;
    UNROLLED for (int i = 0; i < INPUTS; i++) {
        Lanes *own = lanes_at(base, mixer->own_weights[i]);
        Vector opinions = v_load(mixer->opinions + i);
        Vector nodes = taught_nodes(&lesson, v_load(mixer->nodes + i));
        v_store(row + i, taught_row(&lesson, v_load(row + i), opinions));
        v_store(own, taught_own(&lesson, v_load(own), opinions));
        // With its check in one store, since the next nibble may load the slot at once.
        if (i < CONTEXTS) nodes = v_or(nodes, v_first(mixer->checks[i]));
        v_store(lanes_at(base, mixer->slots[i]), nodes);
    }
}

#endif
