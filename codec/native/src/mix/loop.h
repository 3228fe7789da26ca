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

INLINE void
follow_byte(Mix *mix, Channel *channel, const Journal *journal, uint32_t byte, bool was_mixed) {
    History *history = &mix->history;
    Match *match = &mix->match;
    bool ends_message = finish_byte(channel, byte, &mix->tables->ends, journal);
    append(history, byte, journal);
    if (!follow_fields(&mix->fields, byte, ends_message)) {
        enter_place(&mix->places, history, mix->fields.shape, journal);
        if (match->length < MAX_AGREEMENT) {
            // After a field that differed, the message above is the likeliest to agree again.
            uint32_t above = history->position - mix->places.above;
            uint32_t length = agreement(history, above);
            if (length >= match->length) {
                match->position = above;
                match->length = length;
            }
        }
    } else if (was_mixed) {
        follow_word(&mix->places, history, mix->fields.word, journal);
    }
    if (was_mixed) {
        uint32_t key = hash_bytes(history->latest, MATCH_ORDER);
        uint32_t candidate = exchange(&mix->index, key, history->position, journal);
        if (match->length < MAX_AGREEMENT) consider(match, history, candidate);
    }
}

INLINE void code_byte(Mix *mix, Mixer *mixer, Channel *channel, const Journal *journal) {
    const Fields *fields = &mix->fields;
    uint32_t byte = next_byte(channel);
    uint32_t expected = byte_at(&mix->history, mix->match.position);
    uint32_t key = combine(fields->shape + fields->word_length, fields->outline << 8 | expected);
    Verdict verdict = consult(&mix->gate, key, mix->match.length);
    uint32_t chance = chance_of(verdict.odds);
    // Two tails, so that the compiler drops from the first all that only a miss needs.
    if (likely(chance >= SURE && code_bit(channel, byte == expected, chance))) {
        settle(verdict, true, journal);
        follow_match(&mix->match, true);
        follow_byte(mix, channel, journal, expected, false);
    } else {
        int32_t grade = chance < SURE ? (stretch(chance) + 640) >> 7 : RULED_OUT;
        byte = code_mixed(mix, mixer, channel, journal, grade > 0 ? (uint32_t)grade : 0, byte);
        settle(verdict, byte == expected, journal);
        follow_match(&mix->match, byte == expected);
        follow_byte(mix, channel, journal, byte, true);
    }
}

// The compiler makes a loop for each call's flags.
INLINE size_t code_block(Model *model, const Job *job, bool decoding, bool recording) {
    // It can see that no write to a table changes these copies.
    Mix *stored = root_of(model), mix = *stored;
    Journal journal = {model->journal.start, model->journal.touched, recording};
    Channel channel = open_channel(job, decoding);
    Mixer mixer;
    mixer.leaf = 0;
    mixer.row = mix.rows;
    mixer.chances = (Lanes){{0}};
    while (!channel.ended) code_byte(&mix, &mixer, &channel, &journal);
    train(&mixer, &journal);
    *stored = mix;
    touch_range(&journal, stored, sizeof *stored);
    return close_channel(&channel);
}

#endif
