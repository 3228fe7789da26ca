// A byte that the gate is not sure of: two nibbles, of which a second gate often confirms the
// first. What is left is mixed from six contexts and two guesses.
#ifndef RILL_MIX_MIXED_BYTE_H
#define RILL_MIX_MIXED_BYTE_H

#include "nibbles.h"
#include "state.h"

#if USES_VECTORS && !defined(VECTORS_NEON)
#include "search_vectors.h"
#else
#include "search.h"
#endif

enum {
    SURE_OF_GROUP = 61440,
    STEADY_GROUP = 6, // about the streak that earns that chance; it only guides prefetching
};

typedef struct { // what is known about a byte before it is mixed
    uint32_t spot; // in the message's structure
    uint32_t last_group;
    uint32_t row;
    uint32_t contexts[CONTEXTS];
    uint32_t guesses[GUESSES]; // as they are spelled
    uint32_t states[GUESSES]; // how far each guess can be trusted
} Clues;

INLINE void gather_guesses(const Mix *mix, uint32_t grade, Clues *clues) {
    const Fields *fields = &mix->fields;
    const History *history = &mix->history;
    uint32_t echo_at = history->position - mix->places.echo;
    uint32_t echo_length = (uint32_t)agrees(history, echo_at, 1) + agrees(history, echo_at, 2);
    echo_length |= 3 & mask_if(fields->word_length == 0);
    clues->guesses[0] = spell(byte_at(history, mix->match.position));
    clues->states[0] = 2 * grade + (mix->match.length >= 8);
    clues->guesses[1] = spell(byte_at(history, echo_at));
    clues->states[1] = 32 + 4 * mix->places.echo_trust + echo_length;
}

INLINE void gather_contexts(const Mix *mix, Clues *clues) {
    const Fields *fields = &mix->fields;
    const History *history = &mix->history;
    uint32_t recent = (uint32_t)history->latest;
    uint32_t above_at = history->position - mix->places.above;
    bool is_like_above = agrees(history, above_at, fields->word_length + 1);
    clues->last_group = spell(recent & 0xFF) >> 4;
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
hear_guess(const Mix *mix, Mixer *mixer, const Clues *clues, int which, bool half, uint32_t group) {
    uint32_t guess = clues->guesses[which];
    uint32_t guessed = offset_of(&mix->slots, &mix->tables->guessed[clues->states[which]][half]);
    uint32_t nibble = guess >> 4;
    if (half) {
        uint32_t wrong = offset_of(&mix->slots, &mix->tables->guessed_wrong[which]);
        guessed = choose(nibble == group, guessed, wrong);
        nibble = choose(nibble == group, guess & 15, group);
    }
    mixer->own_weights[CONTEXTS + which] = guessed;
    mixer->evidence[CONTEXTS + which] = mixer->slots[CONTEXTS + which] =
        guessed + SLOT + nibble * SLOT;
}

// Set the mixer up for the byte's group, or with `half` for its place in `group`.
INLINE void prepare(
    const Mix *mix, Mixer *mixer, const Journal *journal, const Clues *clues, bool half,
    uint32_t group
) {
    Search search;
    start_search(&search, &mix->slots, clues->contexts, 16U * half + group);
    train(mixer, journal); // put off until now, to pass the wait for those slots
    uint32_t weights = offset_of(&mix->slots, mix->tables->weights[half + (group == DIGITS)]);
    finish_search(&search, mixer, &mix->slots, draw_lot(mix->history.position), weights);
    UNROLLED for (int i = 0; i < GUESSES; i++) hear_guess(mix, mixer, clues, i, half, group);
    mixer->row = &mix->rows[(size_t)(2 * clues->row + half) * INPUTS];
}

// Fetch the slots that the next byte would need if it were mixed. After a mixed byte it often is,
// and the wait for them then overlaps those for the match and the gate.
INLINE void anticipate_slots(const Mix *mix, const Channel *channel) {
    Clues clues;
    Search search;
    gather_contexts(mix, &clues);
    uint32_t record = *group_record(&mix->groups, clues.spot, clues.last_group);
    uint32_t group = (channel->decoding ? record : spell(next_byte(channel))) >> 4;
    start_search(&search, &mix->slots, clues.contexts, 16 + group);
    if ((record & MAX_GROUP_STREAK) < STEADY_GROUP)
        start_search(&search, &mix->slots, clues.contexts, 0);
}

INLINE uint32_t code_mixed(
    const Mix *mix, Mixer *mixer, Channel *channel, const Journal *journal, uint32_t grade,
    uint32_t byte
) {
    Clues clues;
    gather_contexts(mix, &clues);
    gather_guesses(mix, grade, &clues);
    Verdict verdict =
        consult_groups(&mix->groups, clues.spot, clues.last_group, clues.guesses[0] >> 4);
    uint32_t group = expected_group(verdict), chance = chance_of(verdict.odds);
    uint32_t spelled = spell(byte);
    if (chance < SURE_OF_GROUP || !code_likely_bit(channel, spelled >> 4 == group, chance)) {
        prepare(mix, mixer, journal, &clues, false, 0);
        group = code_nibble(mixer, channel, spelled >> 4);
    }
    settle_group(verdict, group, journal);
    prepare(mix, mixer, journal, &clues, true, group);
    return spell(group << 4 | code_nibble(mixer, channel, spelled & 15));
}

#endif
