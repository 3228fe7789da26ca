// What every file of the core needs: integers, memcpy and its kin, and hints for the compiler.
#ifndef RILL_BASE_H
#define RILL_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if __STDC_HOSTED__
#include <string.h>
#else
// A freestanding program supplies these four, as its compiler demands anyway.
void *memcpy(void *restrict to, const void *restrict from, size_t size);
void *memmove(void *to, const void *from, size_t size);
void *memset(void *to, int byte, size_t size);
int memcmp(const void *first, const void *second, size_t size);
#ifdef __GNUC__ // -ffreestanding would make a call of even the shortest
#define memcpy __builtin_memcpy
#define memmove __builtin_memmove
#define memset __builtin_memset
#endif
#endif

// C11 leaves these to the compiler, and the models' arithmetic depends on them.
_Static_assert(-3 >> 1 == -2, "a right shift must keep the sign");
_Static_assert((int16_t)0x18000 == INT16_MIN, "a narrowing conversion must wrap");
_Static_assert(sizeof(int) >= 4, "int must hold 32 bits");

// A coder's loop is one header that is compiled twice: plainly, and in a file that defines
// VECTOR_UNIT before it includes anything. See vectors.h.
#if defined(RILL_NO_VECTORS)
// The build has asked for the plain loops alone.
#elif defined(__GNUC__) && defined(__x86_64__)
#define VECTORS_AVX2 1
#elif defined(__aarch64__) && defined(__ARM_NEON) && !defined(__ARM_BIG_ENDIAN)
#define VECTORS_NEON 1
#elif defined(__wasm_simd128__)
#define VECTORS_WASM 1
#endif

#if defined(VECTORS_AVX2) || defined(VECTORS_NEON) || defined(VECTORS_WASM)
#define HAS_VECTOR_LOOPS 1
#else
#define HAS_VECTOR_LOOPS 0
#endif

// A WebAssembly module that has vector instructions cannot load without them.
#ifdef VECTORS_WASM
#define HAS_PLAIN_LOOPS 0
#else
#define HAS_PLAIN_LOOPS 1
#endif

#if defined(VECTOR_UNIT) && defined(VECTORS_AVX2)
#define TARGET __attribute__((target("avx2,bmi,bmi2")))
#else
#define TARGET // marks a function of a loop that is not INLINE
#endif

#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__)
#define INLINE TARGET __attribute__((always_inline)) static inline
#define UNROLLED _Pragma("GCC unroll 32") // marks a short loop of a fixed length
#else
#define INLINE TARGET static inline
#define UNROLLED
#endif

// The same, even in a build for size: for steps that are smaller than a call or a loop's counting.
#ifdef __GNUC__
#define ALWAYS_INLINE TARGET __attribute__((always_inline)) static inline
#define ALWAYS_UNROLLED _Pragma("GCC unroll 4")
#else
#define ALWAYS_INLINE INLINE
#define ALWAYS_UNROLLED
#endif

#ifdef __GNUC__
#define INTERNAL __attribute__((visibility("hidden"))) // shared by files, and not exported
#define likely(x) __builtin_expect(!!(x), 1)
#define unlikely(x) __builtin_expect(!!(x), 0)
#else
#define INTERNAL
#define likely(x) (x)
#define unlikely(x) (x)
#endif

#endif
