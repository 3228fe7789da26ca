#include "../model.h"

#ifdef VECTORS_AVX2
#include <cpuid.h>

// __builtin_cpu_supports would keep its answers in a global.
bool rill_cpu_has_vectors(void) {
    enum { SAVES_VECTORS = 6, WANTED = bit_AVX2 | bit_BMI | bit_BMI2 };
    unsigned a = 0, b = 0, c = 0, d = 0;
    __cpuid(1, a, b, c, d);
    if (!(c & bit_OSXSAVE)) return false;
    __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & SAVES_VECTORS) != SAVES_VECTORS) return false;
    __cpuid_count(7, 0, a, b, c, d); // a processor with XSAVE has the leaves up to 13
    return (b & WANTED) == WANTED;
}
#else
bool rill_cpu_has_vectors(void) {
    return HAS_VECTOR_LOOPS;
}
#endif
