// The nibble mixer for WebAssembly, where a rounding multiply takes five instructions. The first
// three levels of the tree fill the low half of a slot, and are mixed as in mixer_tree.h. Of the
// last level only the node on the path is mixed, with an input in each lane.
#ifndef RILL_MIX_MIXER_WASM_H
#define RILL_MIX_MIXER_WASM_H

#include "mixer_lanes.h"

enum { MIXES_WHOLE_TREE = false, LAST_LEVEL = 8 };

typedef int16_t Across __attribute__((vector_size(16))); // one node of every input

#define EACH_INPUT _Pragma("unroll") for (int i = 0; i < INPUTS; i++)

// The compiler drops the work on high halves that are never used.
INLINE Vector low_half(Across across) {
    return (Vector){(Half)across, (Half)across};
}

INLINE void store_low(Lanes *to, Vector a) {
    wasm_v128_store(to, a.low);
}

INLINE void start_mixing(Mixer *mixer) {
    const Lanes *row = mixer->row;
    uint8_t *base = mixer->base;
    Vector logits = v_all(0);
    for (int i = 0; i < INPUTS; i++) {
        Vector nodes = v_load(lanes_at(base, mixer->evidence[i])), opinions = opinions_of(nodes);
        Vector own = v_load(lanes_at(base, mixer->own_weights[i]));
        logits = v_add_saturated(logits, weigh(opinions, own, v_load(row + i)));
        v_store(mixer->nodes + i, nodes);
        store_low(mixer->opinions + i, opinions);
    }
    store_low(&mixer->logits, logits);
}

INLINE int32_t mix_node(Mixer *mixer, size_t node) {
    if (node < LAST_LEVEL) return mixer->logits.lane[node];
    Across nodes = {0}, own = {0}, row = {0};
    EACH_INPUT {
        nodes[i] = mixer->nodes[i].lane[node];
        own[i] = lanes_at(mixer->base, mixer->own_weights[i])->lane[node];
        row[i] = mixer->row[i].lane[node];
    }
    Vector opinions = opinions_of(low_half(nodes));
    store_low(&mixer->last.nodes, low_half(nodes));
    store_low(&mixer->last.own_weights, low_half(own));
    store_low(&mixer->last.row, low_half(row));
    store_low(&mixer->last.opinions, opinions);

    // The sum saturates, so its order matters.
    Half terms = weigh(opinions, low_half(own), low_half(row)).low, logit = terms;
    for (int i = 1; i < INPUTS; i++) {
        terms = wasm_i16x8_shuffle(terms, terms, 1, 2, 3, 4, 5, 6, 7, 0);
        logit = wasm_i16x8_add_sat(logit, terms);
    }
    return wasm_i16x8_extract_lane(logit, 0);
}

INLINE void learn_leaf(Mixer *mixer) {
    Lanes *row = mixer->row;
    uint8_t *base = mixer->base;
    uint32_t node = mixer->leaf >> 1;
    Lesson lesson =
        lesson_for(v_all(-1), v_all(-(int32_t)(mixer->leaf & 1)), v_all(mixer->chances.lane[node]));
    Vector opinions = v_load(&mixer->last.opinions);
    store_low(&mixer->last.nodes, taught_nodes(&lesson, v_load(&mixer->last.nodes)));
    store_low(
        &mixer->last.own_weights, taught_own(&lesson, v_load(&mixer->last.own_weights), opinions)
    );
    store_low(&mixer->last.row, taught_row(&lesson, v_load(&mixer->last.row), opinions));

    lesson = lesson_of_leaf(mixer);
    for (int i = 0; i < INPUTS; i++) {
        Lanes *own = lanes_at(base, mixer->own_weights[i]), *slot = lanes_at(base, mixer->slots[i]);
        Vector nodes = v_load(mixer->nodes + i);
        opinions = v_load(mixer->opinions + i);
        store_low(row + i, taught_row(&lesson, v_load(row + i), opinions));
        store_low(own, taught_own(&lesson, v_load(own), opinions));
        nodes.low = v_or(taught_nodes(&lesson, nodes), v_first(mixer->checks[i])).low;
        v_store(slot, nodes);
        row[i].lane[node] = mixer->last.row.lane[i];
        own->lane[node] = mixer->last.own_weights.lane[i];
        slot->lane[node] = mixer->last.nodes.lane[i];
    }
}

#endif
