// All that a mix-fast model knows. docs/format/mix-fast.md has the same names.
#ifndef RILL_MIX_FAST_STATE_H
#define RILL_MIX_FAST_STATE_H

#include "../common/channel.h"
#include "../common/vectors.h"

enum {
    STRIDE = 32, // the longest run; every run compares and copies this many bytes
    NARROW_RING = 1 << 16, // the largest whose index has 16-bit entries
    LENGTH_CLASSES = 4,
};

// A mark says how hard a byte was to predict, and the bytes that it was copied from. Each of the
// last three kinds adds the hits since, up to 7.
enum {
    UNMARKED = 0,
    ENDING = 7, // a block's final separator
    SLIPPED = 8, // missed after several hits
    UNSTEADY = 16, // missed again soon
    NOVEL = 24, // missed along with the byte before it
    MARKS = 32,
};

// How the match's latest runs went.
enum { BROKEN, WHOLE_ONCE, UNTRIED, WHOLE, TRUSTS };

// The chance of a one less a half, out of 65,536.
typedef int16_t Odds;

typedef struct {
    int8_t costs[LANES];
} Slot;

// What changes with every byte, and so belongs in registers.
typedef struct {
    uint64_t latest; // the last eight bytes, the newest lowest
    uint32_t position; // in the ring, so nothing counts up to an overflow
    uint32_t match; // where the expected byte is
    uint32_t misses; // a bit for each recent byte that the match did not have, the newest lowest
} Cursor;

typedef struct {
    uint8_t *ring; // the latest bytes; eight zeros come before it, and a spare STRIDE after
    uint8_t *marks; // one for each of those bytes, and a spare STRIDE
    void *index; // positions in the ring, by the bytes before them
    Slot *slots;
    uint32_t ring_size, index_size, first_slots;

    Cursor cursor;
    uint32_t message_start;
    uint32_t trust;
    uint32_t binary; // counts down from the last byte that text would not have
    uint32_t noise; // counts up while bytes look random
    uint32_t flat; // how many more bytes may go unmodelled

    Odds hits[MARKS][LENGTH_CLASSES];
    Odds whole_runs[5][LENGTH_CLASSES][TRUSTS];
    Odds breaks[TRUSTS][5];
    Odds ends[2];
} State;

// What the steps of one block share.
typedef struct {
    State *state;
    Cursor at;
    Channel channel;
    Journal journal;
} Coding;

#endif
