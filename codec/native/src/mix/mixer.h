// What the nibble mixer holds between coding a nibble and learning from it.
//
// A nibble is four binary decisions, each from a weighted sum of the slots' opinions. Every node
// has weights of its own, in the same lane as in a slot, so that vector instructions can do the
// whole tree at once. mixer_path.h defines the arithmetic, one node at a time. mixer_tree.h and
// mixer_wasm.h give the same results with vectors.
#ifndef RILL_MIX_MIXER_H
#define RILL_MIX_MIXER_H

#include "slots.h"

enum {
    CONTEXTS = 6,
    GUESSES = 2,
    INPUTS = CONTEXTS + GUESSES,
    GOOD_SUPPORT = CONTEXTS - 1, // of the contexts, how many have been seen before
    VISIT_LEVELS = 9,
    SUPPORTED = CONTEXTS * VISIT_LEVELS * SLOT, // where the weights for good support start
    FIRST_WEIGHT = 4800,
    OWN_RATE = 1280,
    ROW_RATE = 1792,
    ROW_FADING = 16, // rows are shared, so what they learned goes stale
    LINEAR = 6500,
    STEEP = 11000,
};

// Out of 128, by a node's visits.
static const uint8_t NODE_RATES[MAX_VISITS + 1] = {
    107, 67, 49, 39, 32, 27, 24, 21, 19, 17, 16, 14, 13, 12, 10, 8,
};

typedef Lanes NibbleWeights[2][CONTEXTS][VISIT_LEVELS]; // by support, context and visits

typedef struct {
    // What coding leaves for learning.
    Lanes nodes[INPUTS];
    Lanes opinions[INPUTS];
    Lanes logits; // eight times those of logistic.h
    Lanes chances; // unsigned
#ifdef VECTORS_WASM
    struct {
        Lanes nodes, opinions, own_weights, row;
    } last; // the node of the last level, by input
#endif
    // The caller sets these before each nibble. The first three are offsets from `base`.
    uint32_t evidence[INPUTS];
    uint32_t slots[INPUTS]; // where the evidence goes once it has learned
    uint32_t own_weights[INPUTS]; // an input's weight is its own plus its place in the row
    uint32_t checks[INPUTS]; // for lane 0 of the contexts' slots; the guesses' are 0
    uint8_t *base;
    Lanes *row;
    uint32_t leaf; // 16 plus the nibble, or 0 when there is nothing to learn
} Mixer;

#endif
