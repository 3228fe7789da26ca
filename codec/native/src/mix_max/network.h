// A two-layer network that mixes logits. Each mixer of the first layer has many rows of weights and
// is told which to use; the second layer weighs the mixers' answers.
#ifndef RILL_MIX_MAX_NETWORK_H
#define RILL_MIX_MAX_NETWORK_H

#include "../common/arena.h"
#include "../common/vectors.h"
#include "../mixing/logistic.h"

enum {
    INPUTS = 32, // a row of weights fills one cache line
    ROW_VECTORS = INPUTS / LANES,
    MIXERS = 6,
    MOST_ROWS = 512,
    WEIGHT_BITS = 14,
    FIRST_WEIGHT = 1600,
    MAX_WEIGHT = 24000, // keeps a row's sum within 32 bits
    MAX_USES = 65535,
    VOTE_BITS = 16,
    MAX_VOTE = 1 << 18,
    NEGLIGIBLE_ERROR = 300,
};

typedef union {
    int16_t each[INPUTS];
    Lanes lanes[ROW_VECTORS];
} Row;

typedef struct {
    Row *weights;
    uint16_t *uses; // of each row
    uint32_t rows_each;
    int32_t votes[MIXERS]; // the second layer's weights, less an equal share
} Network;

typedef struct { // one bit on its way through the network
    Row inputs;
    uint32_t selectors[MIXERS]; // the first is always 0
    size_t rows[MIXERS];
    int32_t logits[MIXERS];
    int32_t logit;
} Mixture;

INLINE void lay_out_network(Network *network, Layout *layout) {
    network->rows_each = lesser(layout->memory / 8192, MOST_ROWS);
    network->weights = carve(layout, sizeof(Row) * MIXERS * network->rows_each);
    network->uses = carve(layout, sizeof(uint16_t) * MIXERS * network->rows_each);
}

INLINE void use_row(const Network *network, size_t row, const Journal *journal) {
    network->uses[row] = (uint16_t)(network->uses[row] + (network->uses[row] < MAX_USES));
    touch(journal, network->uses + row);
    touch(journal, network->weights + row);
}

// A new row begins with what the first mixer's only row has learned.
INLINE void start_row(const Network *network, size_t row, const Journal *journal) {
    for (int i = 0; i < ROW_VECTORS; i++) {
        Vector first = row ? v_load(&network->weights[0].lanes[i]) : v_all(FIRST_WEIGHT);
        v_store(&network->weights[row].lanes[i], first);
    }
    use_row(network, row, journal);
}

INLINE void nudge(Row *weights, const Row *inputs, int32_t step) {
    for (int i = 0; i < ROW_VECTORS; i++) {
        Vector change = v_times(v_load(&inputs->lanes[i]), v_all(step));
        Vector moved = v_add(v_load(&weights->lanes[i]), change);
        v_store(&weights->lanes[i], v_max(v_min(moved, v_all(MAX_WEIGHT)), v_all(-MAX_WEIGHT)));
    }
}

// The logit of a one, given the mixture's inputs and selectors.
INLINE int32_t mix(const Network *network, Mixture *mixture, const Journal *journal) {
    int32_t total = 0;
    for (uint32_t i = 0; i < MIXERS; i++) {
        uint32_t row = i * network->rows_each + (mixture->selectors[i] & (network->rows_each - 1));
        if (unlikely(network->uses[row] == 0)) start_row(network, row, journal);
        int32_t sum = v_dot(network->weights[row].lanes, mixture->inputs.lanes, ROW_VECTORS);
        mixture->rows[i] = row;
        mixture->logits[i] = clamp_logit(sum >> WEIGHT_BITS);
        total += mixture->logits[i] * ((network->votes[i] + (1 << VOTE_BITS) / MIXERS) >> 4);
    }
    mixture->logit = clamp_logit(total >> (VOTE_BITS - 4));
    return mixture->logit;
}

INLINE int32_t error_of(int32_t logit, bool bit) {
    return (bit << 16) - (int32_t)squash(logit);
}

INLINE void train(Network *network, const Mixture *mixture, bool bit, const Journal *journal) {
    int32_t error = error_of(mixture->logit, bit);
    if (-NEGLIGIBLE_ERROR <= error && error <= NEGLIGIBLE_ERROR) return;
    for (int i = 0; i < MIXERS; i++) {
        size_t row = mixture->rows[i];
        int32_t logit = mixture->logits[i];
        int32_t vote = network->votes[i] + ((error * logit + 65536) >> 17);
        network->votes[i] = clamp(vote, -MAX_VOTE, MAX_VOTE);
        int32_t rate = 52 + 102400 / (network->uses[row] + 640); // a young row learns faster
        nudge(&network->weights[row], &mixture->inputs, error_of(logit, bit) * rate >> 9);
        use_row(network, row, journal);
    }
}

#endif
