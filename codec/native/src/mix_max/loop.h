// `mix-max`: context mixing bit by bit. docs/format/mix-max.md specifies it.
//
// A byte that the gate is sure of takes one cheap decision. Any other is mixed.
#ifndef RILL_MIX_MAX_LOOP_H
#define RILL_MIX_MAX_LOOP_H

#include "mixed_byte.h"

enum { SURE = 65150 }; // the gate's chance from which a byte is not mixed

INLINE void code_byte(MixMax *max, Channel *channel, const Journal *journal) {
    Past *past = &max->past;
    Clues clues;
    clues.binary = is_binary(past);
    clues.guesses[LONG] = guess_by_match(past, &past->long_match);
    clues.guesses[LATEST] = guess_by_match(past, &past->latest_match);
    uint32_t byte = next_byte(channel), favourite = favourite_of(clues.guesses);
    anticipate(past, channel->decoding ? favourite : byte);
    uint32_t key = gate_context(past, clues.binary, favourite);
    Verdict verdict = consult(&max->gate, key, lesser(past->long_match.match.length, MAX_STREAK));
    uint32_t chance = chance_of(verdict.odds);
    if (chance >= SURE && code_likely_bit(channel, byte == favourite, chance)) {
        byte = favourite;
    } else {
        byte = code_mixed(max, channel, journal, &clues, byte);
    }
    settle(verdict, byte == favourite, journal);
    follow_past(past, byte, finish_byte(channel, byte, &max->ends, journal), journal);
}

INLINE size_t code_block(Model *model, const Job *job) {
    MixMax *max = root_of(model);
    Journal journal = model->journal;
    Channel channel = open_channel(job, job->decoding);
    // Too many of their lines change to report each.
    touch_range(&journal, max, sizeof *max);
    for (int i = 0; i < 2; i++) touch_range(&journal, max->meanings[i], sizeof(Meanings));
    while (!channel.ended) code_byte(max, &channel, &journal);
    return close_channel(&channel);
}

#endif
