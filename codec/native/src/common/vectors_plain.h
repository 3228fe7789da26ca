// The operations of vectors.h, a lane at a time. This is their definition. mix-fast has a plain
// loop of its own, so the operations that only it uses are described in vectors_avx2.h.
#ifndef RILL_VECTORS_PLAIN_H
#define RILL_VECTORS_PLAIN_H

typedef struct {
    int16_t lane[LANES];
} Vector;

#define EACH_LANE(expression)                                                                      \
    Vector result;                                                                                 \
    for (int i = 0; i < LANES; i++) result.lane[i] = (int16_t)(expression);                        \
    return result

#define PAIRWISE(name, expression)                                                                 \
    INLINE Vector name(Vector a, Vector b) {                                                       \
        EACH_LANE(expression);                                                                     \
    }
#define A a.lane[i]
#define B b.lane[i]

PAIRWISE(v_add, A + B) // wraps, as do the next two
PAIRWISE(v_sub, A - B)
PAIRWISE(v_mul, (A * B))
PAIRWISE(v_add_saturated, clamp(A + B, INT16_MIN, INT16_MAX))
// The product of two fractions of 32,768, rounded. Processors differ if both are -32,768.
PAIRWISE(v_times, (A * B + 16384) >> 15)
PAIRWISE(v_min, A < B ? A : B)
PAIRWISE(v_max, A > B ? A : B)
PAIRWISE(v_and, (A & B))
PAIRWISE(v_or, A | B)
PAIRWISE(v_xor, A ^ B)
PAIRWISE(v_equal, -(A == B))

INLINE Vector v_all(int32_t value) {
    EACH_LANE(value);
}

// A value below 65,536 in lane 0, and zeros.
INLINE Vector v_first(uint32_t value) {
    EACH_LANE(i ? 0 : value);
}

INLINE Vector v_load(const Lanes *from) {
    EACH_LANE(from->lane[i]);
}

INLINE void v_store(Lanes *to, Vector a) {
    memcpy(to->lane, a.lane, sizeof a.lane);
}

INLINE Vector v_shift_left(Vector a, int count) {
    EACH_LANE((uint16_t)A << count);
}

INLINE Vector v_shift_right(Vector a, int count) {
    EACH_LANE(A >> count);
}

INLINE Vector v_shift_right_unsigned(Vector a, int count) {
    EACH_LANE((uint16_t)A >> count);
}

// Look up each byte of `a` in sixteen. An index is below 16, or else from 128 up, which gives 0.
INLINE Vector v_look_up(const uint8_t *table, Vector a) {
    EACH_LANE((A & 0x80 ? 0 : table[A & 15]) | (A < 0 ? 0 : table[A >> 8 & 15] << 8));
}

// The sum of the products of `count` pairs of Lanes, which must fit 32 bits.
INLINE int32_t v_dot(const Lanes *a, const Lanes *b, int count) {
    int32_t total = 0;
    for (int row = 0; row < count; row++) {
        for (int i = 0; i < LANES; i++) total += a[row].lane[i] * b[row].lane[i];
    }
    return total;
}

#undef A
#undef B
#undef PAIRWISE
#undef EACH_LANE

#endif
