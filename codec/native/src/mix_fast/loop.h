// mix-fast follows the best match in its history, where each byte that was hard to predict has a
// mark. One decision copies a run of unmarked bytes, so only about a fifth are modelled singly.
#ifndef RILL_MIX_FAST_LOOP_H
#define RILL_MIX_FAST_LOOP_H

#include "noise.h"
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

// Where the bytes repeat with a short period, look twice as far back, to allow longer runs.
INLINE void widen_period(Coding *c) {
    Cursor *at = &c->at;
    uint32_t period = wrap(c, at->position - at->match);
    if (unlikely(period <= SHORT_PERIOD && at->length >= LONGEST_RUN))
        at->match = wrap(c, at->match - period);
}

INLINE void code_step(Coding *c, const Tail *tail) {
    Channel *channel = &c->channel;
    uint64_t marks = marks_from(c, c->at.match);
    bool is_marked = marks & 1, broke_run = false;
    if ((marks & ((1U << SHORTEST_RUN) - 1)) == 0) {
        widen_period(c);
        uint32_t length = run_length(c, marks);
        if (likely(length >= SHORTEST_RUN)) {
            broke_run = !code_run(c, length, bytes_ahead(channel, tail));
            if (has_ended(channel) || (!broke_run && length == LONGEST_RUN)) return;
            is_marked = true;
        }
    }
    uint32_t byte = code_single(c, next_byte(channel), is_marked, broke_run);
    trace(channel, 1);
    if (channel->ended) return;
    pass_byte(channel, byte);
    if (unlikely(c->at.noise >= NOISY) && c->at.length < FAIR_MATCH && !has_ended(channel))
        code_stretch(c);
}

INLINE size_t code_block(Model *model, const Job *job, bool decoding) {
    State *state = root_of(model);
    Coding c = {state, state->cursor, open_channel(job, decoding), model->journal};
    Tail tail;
    if (!decoding) copy_tail(&tail, &c.channel);
    while (!has_ended(&c.channel)) code_step(&c, &tail);

    if (c.channel.ended) { // the next message is first compared with this one
        c.at.match = c.at.message_start;
        c.at.message_start = c.at.position;
        c.at.word_length = 0;
    }
    if (unlikely(c.journal.recording)) {
        touch_range(&c.journal, state, sizeof *state);
        touch_history(&c, state->cursor.position, c.channel.done + 1);
    }
    state->cursor = c.at;
    return close_channel(&c.channel);
}

INLINE size_t do_job(Model *model, const Job *job) {
    return job->decoding ? code_block(model, job, true) : code_block(model, job, false);
}

INTERNAL Loop rill_mix_fast_vector_loop;

#endif
