// What the nibble mixer holds between coding a nibble and learning from it.
//
// A nibble is four binary decisions, each from a weighted sum of the slots' opinions. Every node
// has weights of its own, in the same lane as in a slot, so that vector instructions can do the
// whole tree at once. mixer_path.h defines the arithmetic, one node at a time; mixer_tree.h has the
// same for vectors.
#ifndef RILL_MIX_MIXER_H
#define RILL_MIX_MIXER_H

#include "slots.h"

enum {
    INPUTS = 8,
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

typedef struct {
    // What coding leaves for learning.
    Lanes nodes[INPUTS];
    Lanes opinions[INPUTS];
    Lanes logits; // eight times those of logistic.h
    Lanes chances; // unsigned
    // The caller sets these before each nibble.
    const Lanes *evidence[INPUTS];
    Lanes *slots[INPUTS]; // where the evidence goes once it has learned, and under which key
    uint32_t keys[INPUTS];
    Lanes *own_weights[INPUTS]; // an input's weight is its own plus its place in the row
    Lanes *row;
    uint32_t leaf; // 16 plus the nibble, or 0 when there is nothing to learn
} Mixer;

#endif
