// The arithmetic of mixer_path.h with vectors: all fifteen nodes at once.
#ifndef RILL_MIX_MIXER_TREE_H
#define RILL_MIX_MIXER_TREE_H

#include "mixer.h"

INLINE void start_mixing(Mixer *mixer) {
    const Lanes *row = mixer->row;
    uint8_t *base = mixer->base;
    Vector logits = v_all(0);
    UNROLLED for (int i = 0; i < INPUTS; i++) {
        Vector nodes = v_load(lanes_at(base, mixer->evidence[i]));
        Vector square = v_times(nodes, nodes), fourth = v_times(square, square);
        Vector steepness = v_times(v_times(fourth, fourth), v_all(STEEP));
        Vector opinion = v_times(nodes, v_add(v_all(LINEAR), steepness));
        Vector own =
            v_add_saturated(v_all(FIRST_WEIGHT), v_load(lanes_at(base, mixer->own_weights[i])));
        logits = v_add_saturated(logits, v_times(opinion, v_add_saturated(own, v_load(row + i))));
        v_store(mixer->nodes + i, nodes);
        v_store(mixer->opinions + i, opinion);
    }
    v_store(&mixer->logits, logits);
}

INLINE int32_t mix_node(const Mixer *mixer, size_t node) {
    return mixer->logits.lane[node];
}

INLINE void learn_leaf(Mixer *mixer) {
    // A node is on the path if it equals the leaf's number, shifted down to the node's depth.
    static const Lanes NUMBERS = {{-1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}};
    static const Lanes SCALES = {{0, 1, 2, 2, 4, 4, 4, 4, 8, 8, 8, 8, 8, 8, 8, 8}};
    static const uint8_t INCREMENTS[] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0};
    Vector leaf = v_mul(v_all((int32_t)mixer->leaf), v_load(&SCALES));
    Vector on_path = v_equal(v_shift_right(leaf, 4), v_load(&NUMBERS));
    Vector ones = v_shift_right(v_shift_left(leaf, 12), 15);
    Vector goal = v_xor(ones, v_all(-16384));

    Vector chances = v_load(&mixer->chances);
    Vector halves = v_sub(chances, v_shift_right_unsigned(chances, 1));
    Vector errors = v_and(v_sub(v_shift_left(ones, 15), halves), on_path);
    Vector own_errors = v_times(errors, v_all(OWN_RATE));
    Vector row_errors = v_times(errors, v_all(ROW_RATE));
    Vector fading = v_and(on_path, v_all(-ROW_FADING));
    Vector off_path = v_xor(v_and(on_path, v_all(0x80)), v_all(0x8080));
    Lanes *row = mixer->row;
    uint8_t *base = mixer->base;

    UNROLLED for (int i = 0; i < INPUTS; i++) {
        Lanes *own = lanes_at(base, mixer->own_weights[i]);
        Vector opinion = v_load(mixer->opinions + i), nodes = v_load(mixer->nodes + i);
        Vector shared = v_load(row + i), faded = v_add(shared, v_times(shared, fading));
        v_store(own, v_add_saturated(v_load(own), v_times(opinion, own_errors)));
        v_store(row + i, v_add_saturated(faded, v_times(opinion, row_errors)));

        // Off the path, both tables give 0.
        Vector counts = v_or(v_and(nodes, v_all(MAX_VISITS)), off_path);
        Vector rate = v_shift_left(v_look_up(NODE_RATES, counts), 5);
        Vector step = v_times(v_sub(goal, v_shift_right(nodes, 1)), rate);
        nodes = v_add(nodes, v_look_up(INCREMENTS, counts));
        if (i < CONTEXTS) nodes = v_or(nodes, v_first(mixer->checks[i]));
        v_store(lanes_at(base, mixer->slots[i]), v_add(nodes, v_shift_left(step, 4)));
    }
}

#endif
