// mix-fast follows the best match in its history, where each byte that was hard to predict has a
// mark. One decision copies a run of unmarked bytes, so only about a quarter are modelled singly.
#ifndef RILL_MIX_FAST_LOOP_H
#define RILL_MIX_FAST_LOOP_H

#include "runs.h"
#include "singles.h"

// A run is compared a STRIDE at a time, which must not pass the end of the caller's block.
typedef struct {
    uint8_t bytes[2 * STRIDE]; // the block's last STRIDE, and then padding
} Tail;

INLINE void copy_tail(Tail *tail, const Channel *channel) {
    size_t size = channel->size < STRIDE ? channel->size : STRIDE;
    memset(tail->bytes + STRIDE, 0, STRIDE);
    memcpy(tail->bytes + STRIDE - size, channel->source + channel->size - size, size);
}

INLINE const uint8_t *bytes_ahead(const Channel *channel, const Tail *tail) {
    if (channel->decoding) return NULL;
    size_t left = channel->size - channel->done;
    return left >= STRIDE ? channel->source + channel->done : tail->bytes + STRIDE - left;
}

INLINE bool has_ended(const Channel *channel) {
    return channel->ended || channel->done == MAX_BLOCK_SIZE;
}

// A run, if the match offers one, and the byte that stops it.
INLINE void code_step(Coding *c, const Tail *tail) {
    Channel *channel = &c->channel;
    State *state = c->state;
    bool broke_run = false;
    uint32_t length = find_run(c);
    if (length >= SHORTEST_RUN) {
        broke_run = !code_run(c, length, bytes_ahead(channel, tail));
        if (has_ended(channel) || (!broke_run && length == STRIDE)) return;
    }
    uint8_t byte = (uint8_t)code_single(c, next_byte(channel), broke_run);
    if (unlikely(byte == SEPARATOR)
        && code_decision(channel, &state->ends[c->at.misses & 1], channel->done == channel->size)) {
        state->marks[wrap(c, c->at.position - 1)] = ENDING;
        trace(channel, 1);
        channel->ended = true;
    } else {
        pass(channel, &byte, 1, 1);
    }
}

// `decoding` is the job's. Unless `is_watched`, it is neither a trace nor a record. Given as
// constants, these leave a loop for one use.
INLINE size_t code_block(Model *model, const Job *job, bool decoding, bool is_watched) {
    State *state = root_of(model);
    Coding c = {state, state->cursor, open_channel(job, decoding), model->journal};
    if (!is_watched) {
        c.journal.recording = false;
        c.channel.marks = NULL;
    }
    Tail tail;
    if (!decoding) copy_tail(&tail, &c.channel);
    while (!has_ended(&c.channel)) code_step(&c, &tail);

    if (c.channel.ended) { // the next message is first compared with this one
        c.at.match = state->message_start;
        state->message_start = c.at.position;
    }
    if (c.journal.recording) {
        touch_range(&c.journal, state, sizeof *state);
        touch_history(&c, state->cursor.position, c.channel.done + 1);
    }
    state->cursor = c.at;
    return close_channel(&c.channel);
}

INTERNAL Loop rill_mix_fast_vector_loop;

#endif
