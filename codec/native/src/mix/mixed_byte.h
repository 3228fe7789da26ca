// A byte that the gate is not sure of: two nibbles, of which a second gate often confirms the
// first. What is left is mixed from six contexts and two guesses.
#ifndef RILL_MIX_MIXED_BYTE_H
#define RILL_MIX_MIXED_BYTE_H

#include "nibbles.h"
#include "state.h"

enum { SURE_OF_GROUP = 61440 };

typedef struct { // what is known about a byte before it is mixed
    uint32_t spot; // in the message's structure
    uint32_t row;
    uint32_t contexts[CONTEXTS];
    uint32_t guesses[GUESSES]; // as they are spelled
    uint32_t states[GUESSES]; // how far each guess can be trusted
} Clues;

INLINE void gather_clues(const Mix *mix, uint32_t grade, Clues *clues) {
    const Fields *fields = &mix->fields;
    const History *history = &mix->history;
    uint32_t echo_at = history->position - mix->places.echo;
    uint32_t echo_length = fields->word_length ? lesser(agreement(history, echo_at), 2) : 3;
    clues->guesses[0] = spell(byte_at(history, mix->match.position));
    clues->states[0] = 2 * grade + (mix->match.length >= 8);
    clues->guesses[1] = spell(byte_at(history, echo_at));
    clues->states[1] = 32 + 4 * mix->places.echo_trust + echo_length;

    uint32_t recent = (uint32_t)history->latest;
    uint32_t above_at = history->position - mix->places.above;
    bool is_like_above = agreement(history, above_at) > fields->word_length;
    clues->spot = combine(fields->shape, fields->word_length);
    clues->contexts[0] = recent & 0xFF;
    clues->contexts[1] = recent & 0xFFFF;
    clues->contexts[2] = recent & 0xFFFFFF;
    clues->contexts[3] = clues->spot;
    // Structure is seldom of use where words are, so two kinds of data share each of these.
    if (is_like_above || (fields->outline & 255) == '0') {
        clues->contexts[4] = combine(clues->spot, 2 * byte_at(history, above_at) + is_like_above);
    } else {
        clues->contexts[4] = fields->word ? fields->word : recent & 0xFF;
    }
    if (fields->subject && fields->word_length < 3) {
        clues->contexts[5] = combine(combine(fields->subject, fields->column), fields->value);
    } else {
        clues->contexts[5] = combine(0, recent);
    }
    clues->row = pick(combine(fields->shape, lesser(fields->word_length, 3)), mix->row_pairs);
}

INLINE void
hear_guess(Mixer *mixer, Tables *tables, const Clues *clues, int which, bool half, uint32_t group) {
    uint32_t guess = clues->guesses[which];
    Guessed *guessed = &tables->guessed[clues->states[which]][half];
    uint32_t nibble = half ? guess & 15 : guess >> 4;
    if (half && guess >> 4 != group) {
        guessed = &tables->guessed_wrong[which];
        nibble = group;
    }
    mixer->evidence[CONTEXTS + which] = mixer->slots[CONTEXTS + which] = &guessed->outcomes[nibble];
    mixer->own_weights[CONTEXTS + which] = &guessed->weights;
    mixer->keys[CONTEXTS + which] = 0;
}

// Set the mixer up for the byte's group, or with `half` for its place in `group`.
INLINE void prepare(
    const Mix *mix, Mixer *mixer, const Journal *journal, const Clues *clues, bool half,
    uint32_t group
) {
    uint32_t keys[CONTEXTS];
    Lanes *pairs[CONTEXTS];
    for (uint32_t i = 0; i < CONTEXTS; i++) {
        keys[i] = scatter(clues->contexts[i] + ((32 * i + 16U * half + group) << 24));
        pairs[i] = locate(&mix->slots, keys[i]);
    }
    train(mixer, journal); // put off until now, to pass the wait for those slots

    int support = 0;
    for (int i = 0; i < CONTEXTS; i++) {
        mixer->keys[i] = keys[i];
        mixer->slots[i] = choose_slot(pairs[i], keys[i], draw_lot(mix->history.position));
        mixer->evidence[i] = evidence_in(&mix->slots, mixer->slots[i], keys[i]);
        support += holds(mixer->slots[i], keys[i]);
    }
    Lanes(*weights)[9] = mix->tables->weights[half + (group == DIGITS)][support >= CONTEXTS - 1];
    for (int i = 0; i < CONTEXTS; i++) {
        mixer->own_weights[i] = &weights[i][(visits(mixer->evidence[i]) + 1) >> 1];
    }
    for (int i = 0; i < GUESSES; i++) hear_guess(mixer, mix->tables, clues, i, half, group);
    mixer->row = &mix->rows[(size_t)(2 * clues->row + half) * INPUTS];
}

INLINE uint32_t code_mixed(
    const Mix *mix, Mixer *mixer, Channel *channel, const Journal *journal, uint32_t grade,
    uint32_t byte
) {
    Clues clues;
    gather_clues(mix, grade, &clues);
    uint32_t last_group = spell(last_byte(&mix->history)) >> 4;
    Verdict verdict = consult_groups(
        &mix->groups, combine(clues.spot, last_group), last_group, clues.guesses[0] >> 4
    );
    uint32_t group = expected_group(verdict), chance = chance_of(verdict.odds);
    uint32_t spelled = spell(byte);
    if (chance < SURE_OF_GROUP || !code_bit(channel, spelled >> 4 == group, chance)) {
        prepare(mix, mixer, journal, &clues, false, 0);
        group = code_nibble(mixer, channel, spelled >> 4);
    }
    settle_group(verdict, group, journal);
    prepare(mix, mixer, journal, &clues, true, group);
    return spell(group << 4 | code_nibble(mixer, channel, spelled & 15));
}

#endif
