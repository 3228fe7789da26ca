// Codes a nibble in one step, by multinomial logistic regression. Each context has a slot of
// sixteen logits. Their sums give the chances, and every slot then takes the same step down the
// gradient. So there are no weights to mix by, and slots need no checks: a collision is only some
// noise.
#ifndef RILL_MIX_FAST_NIBBLES_H
#define RILL_MIX_FAST_NIBBLES_H

#include "state.h"

enum {
    CONTEXTS = 4,
    NO_GUESS = 16,
    LOGIT_SCALE = 3,
    BOOST_RATE = 48,
    ROUNDING = 4,
};

// How a nibble is predicted, and how fast that learns.
typedef struct {
    Slot *slots[CONTEXTS];
    uint32_t guess; // the nibble that the match expects, or NO_GUESS
    int32_t *boost; // the guess's learned logit, times 4,096
    int32_t first_boost; // what that adds to
    uint32_t rate; // in eighths of a logit
} Clues;

// Symbol i has the interval from ends[i] - widths[i] to ends[i].
typedef struct {
    Lanes widths, ends;
} Intervals;

INLINE Vector lane_numbers(void) {
    static const Lanes numbers = {{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}};
    return v_load(&numbers);
}

INLINE Vector only_in_lane(uint32_t lane, int32_t value) {
    return v_and(v_equal(lane_numbers(), v_all((int32_t)lane)), v_all(value));
}

// From 1 to 2,032: two to the power of each logit, roughly, with the greatest at the top.
INLINE Vector exponentials(Vector logits) {
    static const uint8_t powers[16] = {1, 2, 4, 8, 16, 32, 64, 128};
    Vector behind = v_mul(v_sub(v_greatest(logits), logits), v_all(LOGIT_SCALE));
    Vector level = v_max(v_sub(v_all(11 * 64 - 1), behind), v_all(0));
    // A lane's low byte looks up the exponent, and its high byte the exponent less 8.
    Vector exponent = v_shift_right(level, 6);
    Vector power =
        v_look_up(powers, v_add(v_or(exponent, v_shift_left(exponent, 8)), v_all(-0x800)));
    return v_add(power, v_times(power, v_and(v_shift_left(level, 9), v_all(INT16_MAX))));
}

// The decoder's symbol, or now and then an earlier one, found without a long division.
INLINE uint32_t estimate_symbol(const RangeDecoder *decoder, Vector ends) {
    uint32_t spare = leading_zeros(decoder->range);
    uint32_t share =
        (uint32_t)(decoder->code << spare >> 33) / ((uint32_t)(decoder->range << spare >> 48) + 1);
    Vector point = v_times(v_last(ends), v_all((int32_t)(share & INT16_MAX)));
    return lesser(v_count_true(v_greater(point, ends)), LANES - 1);
}

// Write `nibble`, or read one in its place. `inverse` is 2^26 over the intervals' total.
INLINE uint32_t
code_interval(Channel *channel, uint32_t nibble, const Intervals *intervals, uint32_t inverse) {
    const int16_t *ends = intervals->ends.lane;
    uint64_t range = channel->decoding ? channel->decoder.range : channel->encoder.range;
    uint64_t unit = (range >> 16) * inverse >> 10;
    if (channel->decoding) {
        const RangeDecoder *decoder = &channel->decoder;
        nibble = USES_VECTORS ? estimate_symbol(decoder, v_load(&intervals->ends)) : 0;
        while (unlikely(unit * (uint16_t)ends[nibble] <= decoder->code) && nibble < LANES - 1) {
            nibble++;
        }
    }
    uint32_t width = (uint16_t)intervals->widths.lane[nibble], end = (uint16_t)ends[nibble];
    if (channel->decoding) {
        follow(&channel->decoder, unit * (end - width), unit * width);
    } else {
        narrow(&channel->encoder, unit * (end - width), unit * width);
    }
    return nibble;
}

// Write `nibble`, or read one in its place, and learn it. `chance` gets the one it had, of 2^26.
INLINE uint32_t code_nibble(Coding *c, const Clues *clues, uint32_t nibble, uint32_t *chance) {
    Vector logits = only_in_lane(clues->guess, clues->first_boost + (*clues->boost >> 12));
    UNROLLED for (int i = 0; i < CONTEXTS; i++) logits =
        v_add(logits, v_load_bytes(clues->slots[i]->logits));
    Vector widths = exponentials(logits);
    Intervals intervals;
    v_store(&intervals.widths, widths);
    v_store(&intervals.ends, v_running_sum(widths));
    uint32_t inverse = (1U << 26) / (uint16_t)intervals.ends.lane[LANES - 1];
    nibble = code_interval(&c->channel, nibble, &intervals, inverse);
    *chance = (uint16_t)intervals.widths.lane[nibble] * inverse;

    Vector expected = v_times(widths, v_all((int32_t)(clues->rate * inverse >> 11)));
    Vector steps = v_sub(only_in_lane(nibble, (int32_t)clues->rate), expected);
    steps = v_shift_right(v_add(steps, v_all(ROUNDING)), 3);
    UNROLLED for (int i = 0; i < CONTEXTS; i++) v_add_to_bytes(clues->slots[i]->logits, steps);
    if (unlikely(c->journal.recording)) {
        for (int i = 0; i < CONTEXTS; i++) touch(&c->journal, clues->slots[i]);
    }

    uint32_t guessed = (uint16_t)intervals.widths.lane[clues->guess % LANES] * inverse >> 18;
    int32_t error = 256 * (nibble == clues->guess) - (int32_t)guessed;
    error &= (int32_t)mask_if(clues->guess != NO_GUESS);
    *clues->boost = clamp(*clues->boost + error * BOOST_RATE, -(1 << 20), 1 << 20);
    return nibble;
}

#endif
