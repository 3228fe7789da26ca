/* Unaligned loads and stores, and the run-time choice of wider instructions. */
#ifndef BITRILL_CPU_H
#define BITRILL_CPU_H

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if defined(__x86_64__)
#define BITRILL_HAS_WIDE 1
/* `flatten` inlines all that the function calls, so the whole loop is compiled a second time. */
#define BITRILL_WIDE __attribute__((target("avx2,bmi,bmi2"), flatten))
#else
#define BITRILL_HAS_WIDE 0
#define BITRILL_WIDE
#endif

static inline int bitrill_simd_allowed(void) {
    const char *setting = getenv("BITRILL_SIMD");
    return !setting || strcmp(setting, "0") != 0;
}

static inline int bitrill_wide_allowed(void) {
#if BITRILL_HAS_WIDE
    return bitrill_simd_allowed() && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi")
        && __builtin_cpu_supports("bmi2");
#else
    return 0;
#endif
}

#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define BITRILL_BE(bits, value) __builtin_bswap##bits(value)
#define BITRILL_LE(bits, value) (value)
#else
#define BITRILL_BE(bits, value) (value)
#define BITRILL_LE(bits, value) __builtin_bswap##bits(value)
#endif

#define BITRILL_ACCESSORS(name, ORDER, bits)                                       \
    static inline uint##bits##_t bitrill_load_##name(const uint8_t *at) {          \
        uint##bits##_t value;                                                      \
        memcpy(&value, at, sizeof value);                                          \
        return ORDER(bits, value);                                                 \
    }                                                                              \
    static inline void bitrill_store_##name(uint8_t *at, uint##bits##_t value) {   \
        value = ORDER(bits, value);                                                \
        memcpy(at, &value, sizeof value);                                          \
    }

BITRILL_ACCESSORS(be32, BITRILL_BE, 32)
BITRILL_ACCESSORS(be64, BITRILL_BE, 64)
BITRILL_ACCESSORS(le16, BITRILL_LE, 16)
BITRILL_ACCESSORS(le32, BITRILL_LE, 32)
BITRILL_ACCESSORS(le64, BITRILL_LE, 64)

#define bitrill_likely(condition) __builtin_expect(!!(condition), 1)
#define bitrill_unlikely(condition) __builtin_expect(!!(condition), 0)

#endif
