// The operations of vectors.h, a lane at a time. This is their definition.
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
PAIRWISE(v_greater, -(A > B))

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

// Sixteen signed bytes, a lane each.
INLINE Vector v_load_bytes(const int8_t *from) {
    EACH_LANE(from[i]);
}

// Add each lane, which fits a signed byte, to one of sixteen. The sums saturate.
INLINE void v_add_to_bytes(int8_t *to, Vector a) {
    for (int i = 0; i < LANES; i++) to[i] = (int8_t)clamp(to[i] + A, INT8_MIN, INT8_MAX);
}

// The least lane, in every lane. None is negative.
INLINE Vector v_least(Vector a) {
    int32_t least = INT16_MAX;
    for (int i = 0; i < LANES; i++) least = A < least ? A : least;
    return v_all(least);
}

// The last lane, in every lane.
INLINE Vector v_last(Vector a) {
    return v_all(a.lane[LANES - 1]);
}

// Each lane plus all before it, which must fit.
INLINE Vector v_running_sum(Vector a) {
    int32_t sum = 0;
    EACH_LANE(sum += A);
}

// How many lanes are true, in a comparison whose true lanes all come first.
INLINE uint32_t v_count_true(Vector a) {
    uint32_t count = 0;
    for (int i = 0; i < LANES; i++) count += A != 0;
    return count;
}

#undef A
#undef B
#undef PAIRWISE
#undef EACH_LANE

#endif
