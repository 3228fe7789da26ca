// Unaligned loads and stores in a stated byte order, and small sums on integers.
#ifndef RILL_BITS_H
#define RILL_BITS_H

#include "base.h"

// Compilers do not always see that a loop over bytes is one load or store.
#if defined(__GNUC__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define HAS_LITTLE_WORDS 1
#endif

ALWAYS_INLINE uint64_t load_le(const uint8_t *at, size_t size) {
    uint64_t value = 0;
#ifdef HAS_LITTLE_WORDS
    memcpy(&value, at, size);
#else
    for (size_t i = 0; i < size; i++) value |= (uint64_t)at[i] << 8 * i;
#endif
    return value;
}

INLINE uint32_t load_le16(const uint8_t *at) {
    return (uint32_t)load_le(at, 2);
}

INLINE uint32_t load_le32(const uint8_t *at) {
    return (uint32_t)load_le(at, 4);
}

INLINE uint64_t load_le64(const uint8_t *at) {
    return load_le(at, 8);
}

INLINE uint32_t load_be32(const uint8_t *at) {
#ifdef HAS_LITTLE_WORDS
    return __builtin_bswap32(load_le32(at));
#else
    return (uint32_t)at[0] << 24 | (uint32_t)at[1] << 16 | (uint32_t)at[2] << 8 | at[3];
#endif
}

INLINE uint64_t load_be64(const uint8_t *at) {
#ifdef HAS_LITTLE_WORDS
    return __builtin_bswap64(load_le64(at));
#else
    return (uint64_t)load_be32(at) << 32 | load_be32(at + 4);
#endif
}

INLINE void store_le32(uint8_t *at, uint32_t value) {
    UNROLLED for (int i = 0; i < 4; i++) at[i] = (uint8_t)(value >> 8 * i);
}

INLINE void store_be32(uint8_t *at, uint32_t value) {
    UNROLLED for (int i = 0; i < 4; i++) at[i] = (uint8_t)(value >> (24 - 8 * i));
}

// `value` is not 0.
INLINE uint32_t trailing_zeros(uint64_t value) {
#ifdef __GNUC__
    return (uint32_t)__builtin_ctzll(value);
#else
    uint32_t count = 0;
    for (; !(value & 1); value >>= 1) count++;
    return count;
#endif
}

// `value` is not 0.
INLINE uint32_t leading_zeros(uint64_t value) {
#ifdef __GNUC__
    return (uint32_t)__builtin_clzll(value);
#else
    uint32_t count = 0;
    for (; !(value >> 63); value <<= 1) count++;
    return count;
#endif
}

INLINE uint32_t lesser(uint32_t a, uint32_t b) {
    return a < b ? a : b;
}

INLINE uint32_t greater(uint32_t a, uint32_t b) {
    return a > b ? a : b;
}

INLINE int32_t clamp(int32_t value, int32_t least, int32_t most) {
    value = value < most ? value : most;
    return value > least ? value : least;
}

// All ones or all zeros, to choose without a branch where one would often mispredict.
INLINE uint32_t mask_if(bool condition) {
    return 0U - condition;
}

INLINE uint32_t choose(bool condition, uint32_t if_so, uint32_t if_not) {
    return if_not ^ ((if_so ^ if_not) & mask_if(condition));
}

INLINE void prefetch(const void *address) {
#if defined(__GNUC__) && !defined(__wasm__)
    __builtin_prefetch(address);
#else
    (void)address;
#endif
}

// A prefetch of one of many lines that are all needed at once. WebAssembly has none, so it loads
// them, and their waits still overlap.
INLINE void preload(const void *address) {
#ifdef __wasm__
    (void)*(const volatile uint8_t *)address;
#else
    prefetch(address);
#endif
}

#endif
