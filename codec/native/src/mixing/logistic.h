// Chances and logits. A chance is out of 65,536. A logit is 256 ln(p / (1 - p)).
#ifndef RILL_MIXING_LOGISTIC_H
#define RILL_MIXING_LOGISTIC_H

#include "../common/bits.h"

enum {
    MAX_LOGIT = 3071,
    REACH = 4096, // of the table of chances, to either side
};

INTERNAL extern const uint16_t rill_squashed[2 * REACH + 1];
INTERNAL extern const int16_t rill_stretched[4096];

INLINE int32_t clamp_logit(int32_t logit) {
    return clamp(logit, -MAX_LOGIT, MAX_LOGIT);
}

// The chance, from 1 to 65,535, for a logit within REACH.
INLINE uint32_t squash(ptrdiff_t logit) {
    return rill_squashed[REACH + logit];
}

// The logit for a chance from 0 to 65,535.
INLINE int16_t stretch(uint32_t chance) {
    return rill_stretched[chance >> 4];
}

#endif
