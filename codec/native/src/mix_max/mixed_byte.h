// A byte that the gate is not sure of. For each of its bits, sixteen contexts and four guesses each
// give a state, the states' meanings are mixed, and the mix is refined.
#ifndef RILL_MIX_MAX_MIXED_BYTE_H
#define RILL_MIX_MAX_MIXED_BYTE_H

#include "state.h"

enum { BIAS = INPUTS - 1 };

typedef struct { // what is known about a byte before it is mixed
    bool binary;
    Guess guesses[GUESSES];
    uint32_t contexts[CONTEXTS];
    uint32_t last;
    uint32_t place; // in the message or the row
    uint32_t kind; // of the last byte; only in text
    uint32_t two_above; // only in binary files
    uint32_t rate;
} Clues;

typedef struct { // which bit of the byte is next
    uint32_t shift;
    uint32_t prefix; // the byte's bits so far, after a leading one
    uint32_t branch; // the same for the nibble
    uint8_t *histories[CONTEXTS]; // each context's slot for the nibble
} Bit;

INLINE void gather_clues(const MixMax *max, Clues *clues) {
    const Past *past = &max->past;
    clues->guesses[ABOVE] = guess_above(past, clues->binary, favourite_of(clues->guesses));
    clues->guesses[ECHO_WORD] = guess_echo(past);
    clues->last = last_byte(&past->history);
    clues->kind = kind_of(clues->last);
    clues->two_above = back(past, 2 * past->stride.length);
    clues->rate = mature(max->meanings[clues->binary]);
    if (clues->binary) {
        binary_contexts(past, clues->guesses, clues->contexts);
        clues->place = column_of(past) & 31;
    } else {
        text_contexts(past, clues->guesses, clues->contexts);
        clues->place = combine(past->fields.shape, 0) >> 23;
    }
    for (int i = 0; i < CONTEXTS; i++) clues->contexts[i] = combine(clues->contexts[i], 0);
}

INLINE uint32_t slot_key(const Clues *clues, uint32_t context, uint32_t prefix) {
    return combine(clues->contexts[context], 64 * context + 32U * clues->binary + prefix);
}

INLINE void prefetch_slots(const MixMax *max, const Clues *clues, uint32_t prefix) {
    for (uint32_t i = 0; i < CONTEXTS; i++)
        preload(line_of(&max->table, slot_key(clues, i, prefix)));
}

INLINE void
select_rows(const Clues *clues, const Bit *at, const uint32_t *states, uint32_t *selectors) {
    const uint32_t *guessed = states + CONTEXTS;
    int leader = guessed[LONG] ? LONG : LATEST;
    uint32_t support = guessed[leader] ? clues->guesses[leader].support : 0;
    uint32_t above_says = (guessed[ABOVE] != 0) + (guessed[ABOVE] & 1);
    uint32_t orders_seen = 0, others_seen = 0;
    for (int i = 0; i < 4; i++) {
        orders_seen += states[i] != 0;
        others_seen |= (uint32_t)(states[4 + i] != 0) << i;
    }
    selectors[0] = 0;
    selectors[1] = at->prefix;
    selectors[2] = clues->last;
    selectors[3] = 48 * orders_seen + 16 * above_says + support;
    if (clues->binary) {
        uint32_t above = (clues->guesses[ABOVE].byte & 255) << 1 >> at->shift & 7;
        uint32_t before = (((clues->last - 1) << (7 - at->shift)) + at->prefix) & 3;
        selectors[4] = clues->place << 3 | at->shift;
        selectors[5] = above << 3 | (clues->two_above >> at->shift & 1) << 2 | before;
    } else {
        uint32_t echoes = clues->guesses[ECHO_WORD].support & (guessed[ECHO_WORD] != 0);
        selectors[4] = clues->place;
        selectors[5] = clues->kind << 6 | (at->shift >> 2) << 5 | echoes << 4 | others_seen;
    }
}

INLINE bool code_mixed_bit(
    MixMax *max, Channel *channel, const Journal *journal, const Clues *clues, const Bit *at,
    bool bit
) {
    Network *network = &max->networks[clues->binary];
    Meanings *meanings = max->meanings[clues->binary];
    uint16_t *curve = curve_of(&max->refiner, clues->last << 8 | at->prefix);
    prefetch(curve);

    uint32_t states[SOURCES];
    Mixture mixture;
    int16_t *inputs = mixture.inputs.each;
    UNROLLED for (int i = 0; i < CONTEXTS; i++) states[i] = at->histories[i][at->branch];
    UNROLLED for (int i = 0; i < GUESSES; i++) {
        states[CONTEXTS + i] = state_of(&clues->guesses[i], at->prefix, at->shift);
    }
    states[PREFIX] = at->prefix;
    UNROLLED for (int i = 0; i < SOURCES; i++) inputs[i] =
        stretch(meanings->chances[i][states[i]] >> 16);
    // The first contexts speak twice when their history is unanimous, as that earns extra trust.
    UNROLLED for (int i = 0; i < BIAS - SOURCES; i++) {
        inputs[SOURCES + i] = (int16_t)(inputs[i] * (states[i] <= LAST_UNANIMOUS));
    }
    inputs[BIAS] = 256;
    select_rows(clues, at, states, mixture.selectors);
    int32_t logit = mix(network, &mixture, journal);
    Refinement refined = refine(curve, logit);

    bit = code_bit(channel, bit, (3 * refined.chance + squash(logit)) >> 2);

    correct(&refined, bit, journal);
    train(network, &mixture, bit, journal);
    const uint8_t *following = bit ? rill_after_one : rill_after_zero;
    uint32_t branch = at->branch, rate = clues->rate;
    UNROLLED for (int i = 0; i < CONTEXTS; i++) at->histories[i][branch] = following[states[i]];
    UNROLLED for (int i = 0; i < SOURCES; i++) revise(&meanings->chances[i][states[i]], bit, rate);
    return bit;
}

INLINE uint32_t
code_mixed(MixMax *max, Channel *channel, const Journal *journal, Clues *clues, uint32_t byte) {
    Bit at = {.shift = 8, .prefix = 1};
    gather_clues(max, clues);
    for (int half = 0; half < 2; half++) {
        if (half == 0 || channel->decoding) prefetch_slots(max, clues, at.prefix);
        for (uint32_t i = 0; i < CONTEXTS; i++) {
            at.histories[i] = find_histories(&max->table, slot_key(clues, i, at.prefix), journal);
        }
        // An encoder need not wait for the first nibble.
        if (half == 0 && !channel->decoding) prefetch_slots(max, clues, 16 + (byte >> 4));
        for (at.branch = 1; at.branch < 16;) {
            at.shift--;
            bool bit = code_mixed_bit(max, channel, journal, clues, &at, byte >> at.shift & 1);
            at.prefix += at.prefix + bit;
            at.branch += at.branch + bit;
        }
    }
    return at.prefix & 255;
}

#endif
