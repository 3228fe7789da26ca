// Codes a nibble in one step, by multinomial regression. Each context has a slot of sixteen costs.
// Their sums give the chances, and every slot then takes the same step against the error. So there
// are no weights to mix by, and slots need no checks: a collision only adds some noise.
#ifndef RILL_MIX_FAST_NIBBLES_H
#define RILL_MIX_FAST_NIBBLES_H

#include "decisions.h"

enum {
    CONTEXTS = 4,
    NO_GUESS = 16,
    REACH = 180, // a nibble that costs this much more than the cheapest has the least chance
    RATE = 56, // a wholly wrong cost moves by an eighth of this
};

typedef struct {
    Slot *slots[CONTEXTS]; // the first of each context's
    int32_t discount; // off the cost of the nibble that the match expects
} Clues;

// Code a nibble with each context's slot number `slot`, update those slots, and return the nibble.
// `guess` is the nibble that the match expects. `chance` gets the coded nibble's, out of 2^26.
INLINE uint32_t code_nibble(
    Coding *c, const Clues *clues, uint32_t slot, uint32_t guess, uint32_t nibble, uint32_t *chance
);

#if USES_VECTORS
#include "nibbles_vector.h"
#else
#include "nibbles_packed.h"
#endif

#endif
