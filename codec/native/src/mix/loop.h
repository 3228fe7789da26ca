// `mix`: context mixing, made for messages. docs/format/mix.md specifies it.
//
// The match model expects a byte. Where the gate is sure of it, one cheap decision confirms it. Any
// other byte is mixed.
#ifndef RILL_MIX_LOOP_H
#define RILL_MIX_LOOP_H

#include "mixed_byte.h"

enum {
    SURE = 59392, // the gate's chance from which a byte is not mixed
    RULED_OUT = 15, // the gate's grade when it was sure and wrong
    MATCH_ORDER = 5,
};

// Move to `candidate` if more bytes agree there. By masks: a branch would wait for memory.
INLINE void consider(Match *match, const History *history, uint32_t candidate) {
    uint32_t length = agreement(history, candidate) & mask_if(candidate != history->position);
    match->position = choose(length > match->length, candidate, match->position);
    match->length = greater(length, match->length);
}

INLINE uint32_t expected_byte(const Mix *mix) {
    return byte_at(&mix->history, mix->match.position);
}

INLINE uint32_t gate_key(const Fields *fields, uint32_t expected) {
    return combine(fields->shape + fields->word_length, fields->outline << 8 | expected);
}

// Step past a byte, and return whether it is part of a word.
INLINE bool follow_byte(Mix *mix, Channel *channel, const Journal *journal, uint32_t byte) {
    bool ends_message = finish_byte(channel, byte, &mix->tables->ends, journal);
    append(&mix->history, byte, journal);
    return follow_fields(&mix->fields, byte, ends_message);
}

INLINE void start_word(Mix *mix, const Journal *journal) {
    Match *match = &mix->match;
    enter_place(&mix->places, &mix->history, mix->fields.shape, journal);
    if (match->length >= MAX_AGREEMENT) return;
    // After a field that differed, the message above is the likeliest to agree again.
    uint32_t above = mix->history.position - mix->places.above;
    uint32_t length = agreement(&mix->history, above);
    match->position = choose(length >= match->length, above, match->position);
    match->length = greater(length, match->length);
}

INLINE void follow_mixed(Mix *mix, Channel *channel, const Journal *journal, uint32_t byte) {
    const History *history = &mix->history;
    bool in_word = follow_byte(mix, channel, journal, byte);
    uint32_t key = hash_bytes(history->latest, MATCH_ORDER);
    prefetch(entry_for(&mix->index, key));
    prefetch(entry_for(&mix->places.prefixes, mix->fields.word));
    prefetch(entry_of(&mix->gate, gate_key(&mix->fields, expected_byte(mix))));
    anticipate_slots(mix, channel);
    if (in_word) {
        follow_word(&mix->places, history, mix->fields.word, journal);
    } else {
        start_word(mix, journal);
    }
    uint32_t candidate = exchange(&mix->index, key, history->position, journal);
    if (mix->match.length < MAX_AGREEMENT) consider(&mix->match, history, candidate);
}

// A match's length is of no interest beyond MAX_STREAK, so it is kept no higher.
INLINE void code_byte(Mix *mix, Mixer *mixer, Channel *channel, const Journal *journal) {
    uint32_t byte = next_byte(channel), expected = expected_byte(mix);
    Verdict verdict = consult(&mix->gate, gate_key(&mix->fields, expected), mix->match.length);
    uint32_t chance = chance_of(verdict.odds);
    // Two tails, so that the compiler drops from the first all that only a miss needs.
    if (likely(chance >= SURE && code_likely_bit(channel, byte == expected, chance))) {
        settle(verdict, true, journal);
        follow_match(&mix->match, true, MAX_STREAK);
        if (!follow_byte(mix, channel, journal, expected)) start_word(mix, journal);
    } else {
        int32_t grade = chance < SURE ? (stretch(chance) + 640) >> 7 : RULED_OUT;
        byte = code_mixed(mix, mixer, channel, journal, grade > 0 ? (uint32_t)grade : 0, byte);
        settle(verdict, byte == expected, journal);
        follow_match(&mix->match, byte == expected, MAX_STREAK);
        follow_mixed(mix, channel, journal, byte);
    }
}

// The compiler makes a loop for each call's flags.
INLINE size_t code_block(Model *model, const Job *job, bool decoding, bool recording) {
    // It can see that no write to a table changes these copies.
    Mix *stored = root_of(model), mix = *stored;
    Journal journal = {model->journal.start, model->journal.touched, recording};
    Channel channel = open_channel(job, decoding);
    Mixer mixer = {.base = mix.slots.base};
    while (!channel.ended) code_byte(&mix, &mixer, &channel, &journal);
    train(&mixer, &journal);
    *stored = mix;
    touch_range(&journal, stored, sizeof *stored);
    return close_channel(&channel);
}

#endif
