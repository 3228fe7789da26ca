// code_nibble for a vector unit, with a lane for each of the sixteen nibbles. Read this version
// first: nibbles_packed.h computes the same numbers less directly.
#ifndef RILL_MIX_FAST_NIBBLES_VECTOR_H
#define RILL_MIX_FAST_NIBBLES_VECTOR_H

// Nibble i has the interval from ends[i] - widths[i] to ends[i].
typedef struct {
    Lanes widths, ends;
} Intervals;

// `value` in one lane, and 0 in the rest. NO_GUESS is none of the lanes.
INLINE Vector only_in_lane(uint32_t lane, int32_t value) {
    static const int8_t window[2 * LANES] = {[LANES] = -1};
    return v_and(v_load_bytes(window + LANES - lane), v_all(value));
}

// From 1 to 2,003. A fourth power stands in for the exponential, and is quicker.
INLINE Vector widths_from(Vector costs) {
    Vector lead = v_max(v_add(v_least(costs), v_sub(v_all(REACH), costs)), v_all(0));
    Vector square = v_mul(lead, lead);
    return v_add(v_times(square, v_shift_right(square, 4)), v_all(1));
}

// The decoder's nibble, or now and then an earlier one. It need not wait for the total's inverse.
INLINE uint32_t estimate_nibble(const RangeDecoder *decoder, Vector ends) {
    uint64_t share = decoder->code / ((decoder->range >> 15) + 1);
    Vector point = v_times(v_last(ends), v_all((int32_t)(share & INT16_MAX)));
    return v_count_true(v_greater(point, ends));
}

// `inverse` is 2^26 over the intervals' total. A decoder searches from `nibble` up.
INLINE uint32_t
code_interval(Channel *channel, uint32_t nibble, const Intervals *intervals, uint32_t inverse) {
    const int16_t *ends = intervals->ends.lane;
    uint64_t unit = (range_of(channel) >> 16) * inverse >> 10;
    while (channel->decoding && unlikely(unit * (uint16_t)ends[nibble] <= channel->decoder.code)
           && nibble < LANES - 1) {
        nibble++;
    }
    uint32_t width = (uint16_t)intervals->widths.lane[nibble];
    take(channel, unit * ((uint16_t)ends[nibble] - width), unit * width);
    return nibble;
}

INLINE uint32_t code_nibble(
    Coding *c, const Clues *clues, uint32_t slot, uint32_t guess, uint32_t nibble, uint32_t *chance
) {
    Vector costs = v_sub(v_all(1024), only_in_lane(guess, clues->discount)); // above 0 for v_least
    UNROLLED for (int i = 0; i < CONTEXTS; i++) {
        costs = v_add(costs, v_load_bytes(clues->slots[i][slot].costs));
    }
    Vector widths = widths_from(costs), ends = v_running_sum(widths);
    if (c->channel.decoding) nibble = estimate_nibble(&c->channel.decoder, ends);
    Intervals intervals;
    v_store(&intervals.widths, widths);
    v_store(&intervals.ends, ends);
    uint32_t inverse = (1U << 26) / (uint16_t)intervals.ends.lane[LANES - 1];
    nibble = code_interval(&c->channel, nibble, &intervals, inverse);
    *chance = (uint16_t)intervals.widths.lane[nibble] * inverse;

    // Any bias in the rounding would add up, and drive every cost to its limit.
    Vector dither = v_and(ends, v_all(7));
    Vector shares = v_times(widths, v_all((int32_t)(RATE * inverse >> 11)));
    Vector steps = v_sub(v_add(shares, dither), only_in_lane(nibble, RATE));
    UNROLLED for (int i = 0; i < CONTEXTS; i++) {
        v_add_to_bytes(clues->slots[i][slot].costs, v_shift_right(steps, 3));
    }
    UNROLLED for (int i = 0; i < CONTEXTS; i++) touch(&c->journal, &clues->slots[i][slot]);
    return nibble;
}

#endif
