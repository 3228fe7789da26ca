// A counter estimates the chance of a one: the mean of the bits it has seen, until their number
// reaches a limit, and from then on a moving average.
#ifndef RILL_COUNTERS_H
#define RILL_COUNTERS_H

#include "arena.h"
#include "bits.h"

enum { MAX_COUNT = 1023 };

INTERNAL extern const uint16_t rill_counter_rates[MAX_COUNT + 1];

typedef struct {
    int32_t lean; // the chance less one half, out of 2^32
    uint32_t count;
} Counter;

// From 1 to 65,535.
INLINE uint32_t chance_of(const Counter *counter) {
    return greater(1, (uint32_t)((counter->lean >> 16) + 32768));
}

INLINE void count_bit(Counter *counter, bool bit, uint32_t limit, const Journal *journal) {
    uint32_t error = (uint32_t)(65535 * bit - 32768 - (counter->lean >> 16));
    counter->lean = (int32_t)((uint32_t)counter->lean + error * rill_counter_rates[counter->count]);
    counter->count += counter->count < limit;
    touch(journal, counter);
}

#endif
