// An adaptive probability map: in a small context, it learns what a logit really means.
#ifndef RILL_MIX_MAX_REFINER_H
#define RILL_MIX_MAX_REFINER_H

#include "../common/arena.h"
#include "../mixing/logistic.h"

enum {
    KNOT_SPACING = 256,
    KNOTS_PER_LINE = LINE / 2, // of which a curve needs 25
};

typedef struct {
    uint16_t *curves; // at each knot, the chance less the knot's own, modulo 65,536
    uint32_t count;
} Refiner;

typedef struct {
    uint32_t chance;
    uint16_t *nearest;
    int32_t nearest_chance;
} Refinement;

INLINE void lay_out_refiner(Refiner *refiner, Layout *layout, uint32_t size) {
    refiner->curves = carve(layout, size);
    refiner->count = size / LINE;
}

INLINE uint16_t *curve_of(const Refiner *refiner, uint32_t key) {
    return refiner->curves + (size_t)(key & (refiner->count - 1)) * KNOTS_PER_LINE;
}

INLINE uint16_t chance_at(const uint16_t *curve, uint32_t knot) {
    return (uint16_t)(curve[knot] + squash((int32_t)knot * KNOT_SPACING - MAX_LOGIT - 1));
}

INLINE Refinement refine(uint16_t *curve, int32_t logit) {
    uint32_t along = (uint32_t)(logit + MAX_LOGIT + 1);
    uint32_t knot = along / KNOT_SPACING, past = along % KNOT_SPACING;
    uint16_t below = chance_at(curve, knot), above = chance_at(curve, knot + 1);
    bool is_nearer_above = past >= KNOT_SPACING / 2;
    return (Refinement){
        (below * (KNOT_SPACING - past) + above * past) / KNOT_SPACING,
        curve + knot + is_nearer_above,
        is_nearer_above ? above : below,
    };
}

// Move the nearest knot towards `bit`, keeping its chance from 1 to 65,535.
INLINE void correct(const Refinement *refinement, bool bit, const Journal *journal) {
    int32_t goal = bit ? 65535 + 63 : 1;
    int32_t step = (goal - refinement->nearest_chance) >> 6;
    *refinement->nearest = (uint16_t)(*refinement->nearest + step);
    touch(journal, refinement->nearest);
}

#endif
