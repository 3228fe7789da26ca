// The operations of vectors_plain.h, for NEON and WebAssembly, whose registers hold eight lanes.
#ifndef RILL_VECTORS_HALVES_H
#define RILL_VECTORS_HALVES_H

#ifdef VECTORS_NEON
#include <arm_neon.h>

typedef int16x8_t Half;
#define EITHER(neon, wasm) neon
#define SIGNED vreinterpretq_s16_u16
#else
#include <wasm_simd128.h>

typedef v128_t Half;
#define EITHER(neon, wasm) wasm
#endif

typedef struct {
    Half low, high;
} Vector;

#define PAIRWISE(name, neon, wasm)                                                                 \
    INLINE Half name##_half(Half a, Half b) {                                                      \
        return EITHER(neon, wasm);                                                                 \
    }                                                                                              \
    INLINE Vector name(Vector a, Vector b) {                                                       \
        return (Vector){name##_half(a.low, b.low), name##_half(a.high, b.high)};                   \
    }

#define SHIFT(name, neon, wasm)                                                                    \
    INLINE Half name##_half(Half a, int count) {                                                   \
        return EITHER(neon, wasm(a, (uint32_t)count));                                             \
    }                                                                                              \
    INLINE Vector name(Vector a, int count) {                                                      \
        return (Vector){name##_half(a.low, count), name##_half(a.high, count)};                    \
    }

// GCC takes NEON's signed sums for C's, which may not wrap.
#define UNSIGNED vreinterpretq_u16_s16
PAIRWISE(v_add, SIGNED(vaddq_u16(UNSIGNED(a), UNSIGNED(b))), wasm_i16x8_add(a, b))
PAIRWISE(v_sub, SIGNED(vsubq_u16(UNSIGNED(a), UNSIGNED(b))), wasm_i16x8_sub(a, b))
PAIRWISE(v_mul, SIGNED(vmulq_u16(UNSIGNED(a), UNSIGNED(b))), wasm_i16x8_mul(a, b))
PAIRWISE(v_add_saturated, vqaddq_s16(a, b), wasm_i16x8_add_sat(a, b))
PAIRWISE(v_times, vqrdmulhq_s16(a, b), wasm_i16x8_q15mulr_sat(a, b))
PAIRWISE(v_min, vminq_s16(a, b), wasm_i16x8_min(a, b))
PAIRWISE(v_max, vmaxq_s16(a, b), wasm_i16x8_max(a, b))
PAIRWISE(v_and, vandq_s16(a, b), wasm_v128_and(a, b))
PAIRWISE(v_or, vorrq_s16(a, b), wasm_v128_or(a, b))
PAIRWISE(v_xor, veorq_s16(a, b), wasm_v128_xor(a, b))
PAIRWISE(v_equal, SIGNED(vceqq_s16(a, b)), wasm_i16x8_eq(a, b))
PAIRWISE(v_greater, SIGNED(vcgtq_s16(a, b)), wasm_i16x8_gt(a, b))

SHIFT(v_shift_left, vshlq_s16(a, vdupq_n_s16((int16_t)count)), wasm_i16x8_shl)
SHIFT(v_shift_right, vshlq_s16(a, vdupq_n_s16((int16_t)-count)), wasm_i16x8_shr)
SHIFT(
    v_shift_right_unsigned, SIGNED(vshlq_u16(UNSIGNED(a), vdupq_n_s16((int16_t)-count))),
    wasm_u16x8_shr
)

INLINE Vector v_all(int32_t value) {
    Half half = EITHER(vdupq_n_s16, wasm_i16x8_splat)((int16_t)value);
    return (Vector){half, half};
}

INLINE Vector v_first(uint32_t value) {
    Vector a = v_all(0);
    a.low = EITHER(vsetq_lane_s16((int16_t)value, a.low, 0), wasm_v128_load32_zero(&value));
    return a;
}

INLINE Vector v_load(const Lanes *from) {
    return (Vector){
        EITHER(vld1q_s16, wasm_v128_load)(from->lane),
        EITHER(vld1q_s16, wasm_v128_load)(from->lane + 8),
    };
}

INLINE void v_store(Lanes *to, Vector a) {
    EITHER(vst1q_s16, wasm_v128_store)(to->lane, a.low);
    EITHER(vst1q_s16, wasm_v128_store)(to->lane + 8, a.high);
}

INLINE Half look_up_half(const uint8_t *table, Half a) {
    return EITHER(
        vreinterpretq_s16_u8(vqtbl1q_u8(vld1q_u8(table), vreinterpretq_u8_s16(a))),
        wasm_i8x16_swizzle(wasm_v128_load(table), a)
    );
}

INLINE Vector v_look_up(const uint8_t *table, Vector a) {
    return (Vector){look_up_half(table, a.low), look_up_half(table, a.high)};
}

INLINE int32_t v_dot(const Lanes *a, const Lanes *b, int count) {
    EITHER(int32x4_t, v128_t) four = EITHER(vdupq_n_s32, wasm_i32x4_splat)(0);
    for (int row = 0; row < count; row++) {
        Vector x = v_load(a + row), y = v_load(b + row);
#ifdef VECTORS_NEON
        four =
            vmlal_high_s16(vmlal_s16(four, vget_low_s16(x.low), vget_low_s16(y.low)), x.low, y.low);
        four = vmlal_s16(four, vget_low_s16(x.high), vget_low_s16(y.high));
        four = vmlal_high_s16(four, x.high, y.high);
#else
        four = wasm_i32x4_add(four, wasm_i32x4_dot_i16x8(x.low, y.low));
        four = wasm_i32x4_add(four, wasm_i32x4_dot_i16x8(x.high, y.high));
#endif
    }
#ifdef VECTORS_NEON
    return vaddvq_s32(four);
#else
    four = wasm_i32x4_add(four, wasm_i32x4_shuffle(four, four, 2, 3, 0, 1));
    return wasm_i32x4_extract_lane(four, 0) + wasm_i32x4_extract_lane(four, 1);
#endif
}

INLINE Vector v_load_bytes(const int8_t *from) {
    return (Vector){
        EITHER(vmovl_s8(vld1_s8(from)), wasm_i16x8_load8x8(from)),
        EITHER(vmovl_s8(vld1_s8(from + 8)), wasm_i16x8_load8x8(from + 8)),
    };
}

INLINE void v_add_to_bytes(int8_t *to, Vector a) {
#ifdef VECTORS_NEON
    vst1q_s8(to, vqaddq_s8(vld1q_s8(to), vmovn_high_s16(vmovn_s16(a.low), a.high)));
#else
    v128_t bytes = wasm_i8x16_narrow_i16x8(a.low, a.high);
    wasm_v128_store(to, wasm_i8x16_add_sat(wasm_v128_load(to), bytes));
#endif
}

INLINE Vector v_least(Vector a) {
    Half half = v_min_half(a.low, a.high);
#ifdef VECTORS_NEON
    half = vdupq_n_s16(vminvq_s16(half));
#else
    half = v_min_half(half, wasm_i32x4_shuffle(half, half, 2, 3, 0, 1));
    half = v_min_half(half, wasm_i32x4_shuffle(half, half, 1, 0, 3, 2));
    half = v_min_half(half, wasm_i16x8_shuffle(half, half, 1, 0, 3, 2, 5, 4, 7, 6));
#endif
    return (Vector){half, half};
}

INLINE Half last_of_half(Half a) {
    return EITHER(vdupq_laneq_s16(a, 7), wasm_i16x8_shuffle(a, a, 7, 7, 7, 7, 7, 7, 7, 7));
}

INLINE Vector v_last(Vector a) {
    return (Vector){last_of_half(a.high), last_of_half(a.high)};
}

INLINE Half running_sum_half(Half a) {
    Half zero = v_all(0).low;
    a = v_add_half(
        a, EITHER(vextq_s16(zero, a, 7), wasm_i16x8_shuffle(zero, a, 7, 8, 9, 10, 11, 12, 13, 14))
    );
    a = v_add_half(a, EITHER(vextq_s16(zero, a, 6), wasm_i32x4_shuffle(zero, a, 3, 4, 5, 6)));
    return v_add_half(a, EITHER(vextq_s16(zero, a, 4), wasm_i32x4_shuffle(zero, a, 2, 3, 4, 5)));
}

INLINE Vector v_running_sum(Vector a) {
    Half low = running_sum_half(a.low);
    return (Vector){low, v_add_half(running_sum_half(a.high), last_of_half(low))};
}

INLINE uint32_t v_count_true(Vector a) {
#ifdef VECTORS_NEON
    return (uint32_t)-vaddvq_s16(v_add_half(a.low, a.high));
#else
    return trailing_zeros(~(uint32_t)wasm_i8x16_bitmask(wasm_i8x16_narrow_i16x8(a.low, a.high)));
#endif
}

#undef EITHER
#undef PAIRWISE
#undef SHIFT
#undef SIGNED
#undef UNSIGNED

#endif
