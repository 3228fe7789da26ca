// Each source of evidence about a bit is in one of 256 states. Its meanings are what those states
// have turned out to predict. They share one rate, which slows as they mature.
#ifndef RILL_MIX_MAX_MEANINGS_H
#define RILL_MIX_MAX_MEANINGS_H

#include "bit_history.h"
#include "contexts.h"

enum {
    // The sources are the contexts, then the guesses, then the byte's own bits so far.
    PREFIX = CONTEXTS + GUESSES,
    SOURCES = PREFIX + 1,
    STATES = 256,
    MAX_AGE = 1 << 21,
};

typedef struct {
    uint32_t chances[SOURCES][STATES]; // of a one, out of 2^32
    uint32_t age;
} Meanings;

INLINE uint32_t first_meaning(int source, int state) {
    if (source < CONTEXTS) return rill_first_meanings[state];
    if (source == PREFIX || state == 0) return 32768;
    return state & 1 ? 49152 : 16384;
}

// Call before each byte. Return the rate for its bits, out of 65,536.
INLINE uint32_t mature(Meanings *meanings) {
    for (int source = 0; unlikely(meanings->age == 0) && source < SOURCES; source++) {
        for (int state = 0; state < STATES; state++) {
            meanings->chances[source][state] = first_meaning(source, state) << 16;
        }
    }
    meanings->age += meanings->age < MAX_AGE;
    return 128 + 1750000 / (meanings->age + 700);
}

INLINE void revise(uint32_t *chance, bool bit, uint32_t rate) {
    *chance += (65535U * bit - (*chance >> 16)) * rate;
}

#endif
