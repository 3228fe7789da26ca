// Sixteen signed 16-bit lanes at once, with the same results on every processor.
//
// A coder's loop is written once, in a header, and compiled twice. The file that defines
// VECTOR_UNIT before its first include gets AVX2, NEON or WebAssembly SIMD here, and USES_VECTORS.
// The other gets vectors_plain.h, which says what each operation means.
#ifndef RILL_VECTORS_H
#define RILL_VECTORS_H

#include "bits.h"

enum { LANES = 16 };

typedef struct { // a Vector as it is kept in memory
    _Alignas(32) int16_t lane[LANES];
} Lanes;

#if defined(VECTOR_UNIT) && HAS_VECTOR_LOOPS
#define USES_VECTORS 1
#else
#define USES_VECTORS 0
#endif

#if !USES_VECTORS
#include "vectors_plain.h"
#elif defined(VECTORS_AVX2)
#include "vectors_avx2.h"
#else
#include "vectors_halves.h"
#endif

#endif
