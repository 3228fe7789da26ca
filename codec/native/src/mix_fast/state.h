// All that a mix-fast model knows. docs/format/mix-fast.md has the same names.
#ifndef RILL_MIX_FAST_STATE_H
#define RILL_MIX_FAST_STATE_H

#include "../common/channel.h"
#include "../common/hashes.h"
#include "../common/vectors.h"

enum {
    STRIDE = 64, // bytes that one run compares and copies, whatever its length
    GROUP_SLOTS = 1 + 16, // a context's slots: one for a byte's group, and one for each group
    LENGTH_CLASSES = 4,
    GATE_STATES = 16,
    GROUP_STREAKS = 8,
    GRADES = 12,
    NARROW_RING = 1 << 16, // the largest whose index has 16-bit entries
};

// What changes with every byte. A loop keeps it in registers, as far as they go.
typedef struct {
    uint64_t latest; // the last eight bytes, the newest lowest
    uint32_t position; // in the ring, as are the next two
    uint32_t match; // where the expected byte is
    uint32_t message_start;
    uint32_t length; // how far back the match agrees
    uint32_t misses; // a bit for each recent byte that was not the expected one, the newest lowest
    uint32_t trust; // how the match's latest runs went
    uint32_t outline; // the last four bytes, with every digit as 0
    uint32_t word_length;
    uint32_t binary; // counts down from the last byte that text would not have
    uint32_t noise; // counts up while bytes look random
} Cursor;

typedef struct {
    int8_t logits[LANES];
} Slot;

typedef struct {
    Cursor cursor;
    uint8_t *ring; // the latest bytes; eight zeros come before it, and STRIDE spare bytes after
    uint8_t *marks; // a bit for each byte of the ring, set if it was hard to predict
    void *index; // positions in the ring, by the bytes before them
    uint16_t *gates;
    Slot *slots;
    uint32_t ring_size, index_size, gate_count, context_count;

    Counter hits[GATE_STATES][4][LENGTH_CLASSES];
    Counter groups[GROUP_STREAKS][4];
    Counter whole_runs[6][LENGTH_CLASSES][4];
    Counter breaks[4][6];
    Counter ends[3];
    int32_t boosts[3][GRADES];
} State;

// What one block's steps share.
typedef struct {
    State *state;
    Cursor at;
    Channel channel;
    Journal journal;
} Coding;

enum {
    COUNT_LIMIT = 127,
};

INLINE void count(Counter *counter, bool bit) {
    // The loop reports all counters to the journal at once.
    count_bit(counter, bit, COUNT_LIMIT, &(Journal){0});
}

INLINE bool code_counted(Coding *c, Counter *counter, bool bit) {
    bit = code_bit(&c->channel, bit, chance_of(counter));
    count(counter, bit);
    return bit;
}

// For a trace: the next `count` bytes cost nothing beyond what has been coded.
INLINE void trace(Channel *channel, size_t count) {
    if (likely(channel->marks == NULL)) return;
    const RangeEncoder *encoder = &channel->encoder;
    for (size_t i = 0; i < count; i++) {
        channel->marks[channel->done + i] =
            (Mark){(size_t)(encoder->at - encoder->start), encoder->range};
    }
}

#endif
