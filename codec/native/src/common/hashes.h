// The hashes that find a context's place in a table.
#ifndef RILL_HASHES_H
#define RILL_HASHES_H

#include "base.h"

#define GOLDEN 0x9E3779B1U // a prime near 2^32 over the golden ratio

// Hash `value` onto `seed`. The high bits of the result are the best.
INLINE uint32_t combine(uint32_t seed, uint32_t value) {
    return ((seed << 5 | seed >> 27) + value + 1) * GOLDEN;
}

// A hash whose low bits are of use too.
INLINE uint32_t scatter(uint32_t value) {
    value *= GOLDEN;
    return value ^ value >> 15;
}

// Hash the lowest `count` bytes, from 1 to 8.
INLINE uint32_t hash_bytes(uint64_t bytes, uint32_t count) {
    return (uint32_t)((bytes & UINT64_MAX >> (64 - 8 * count)) * 0x9E3779B97F4A7C15U >> 32);
}

// An index below `count`, from the high bits of a hash.
INLINE uint32_t pick(uint32_t key, uint32_t count) {
    return (uint32_t)((uint64_t)key * count >> 32);
}

#endif
