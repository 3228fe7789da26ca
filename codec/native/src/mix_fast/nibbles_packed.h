// code_nibble without a vector unit. It gives exactly the bits of nibbles_vector.h.
//
// A slot is read as PARTS words of bytes. Each word is split into two words of 16-bit lanes, one
// for its even nibbles and one for its odd nibbles.
#ifndef RILL_MIX_FAST_NIBBLES_PACKED_H
#define RILL_MIX_FAST_NIBBLES_PACKED_H

#include "../common/packed.h"
#include "../common/tabulate.h"

enum { PARTS = LANES / PACKED_BYTES, EVEN = 0, ODD = 1 };

// A number for each nibble. The last part is a spare, where NO_GUESS falls.
typedef struct {
    Packed parts[PARTS + 1][2];
} Numbers;

#define WORD_OF(numbers, nibble) (numbers)->parts[(nibble) / PACKED_BYTES][(nibble) % 2]

ALWAYS_INLINE uint32_t shift_of(uint32_t nibble) {
    return nibble % PACKED_BYTES / 2 * LANE_BITS;
}

ALWAYS_INLINE uint32_t number_of(const Numbers *numbers, uint32_t nibble) {
    return (uint16_t)(WORD_OF(numbers, nibble) >> shift_of(nibble));
}

// Only differences between costs matter, so offsets keep every lane positive.
ALWAYS_INLINE void sum_costs(Numbers *costs, Slot *const *slots, uint32_t guess, int32_t discount) {
    ALWAYS_UNROLLED for (int part = 0; part < PARTS; part++) {
        Packed even = IN_EACH_LANE(128), odd = even;
        ALWAYS_UNROLLED for (int i = 0; i < CONTEXTS; i++) {
            Packed bytes = load_packed(slots[i]->costs + part * PACKED_BYTES) ^ IN_EACH_BYTE(0x80);
            even += bytes & IN_EACH_LANE(0xFF);
            odd += bytes >> 8 & IN_EACH_LANE(0xFF);
        }
        costs->parts[part][EVEN] = even;
        costs->parts[part][ODD] = odd;
    }
    costs->parts[PARTS][EVEN] = 0;
    WORD_OF(costs, guess) -= (Packed)discount << shift_of(guess);
}

ALWAYS_INLINE uint32_t least_of(const Numbers *costs) {
    Packed least = lesser_lanes(costs->parts[0][EVEN], costs->parts[0][ODD]);
    ALWAYS_UNROLLED for (int part = 1; part < PARTS; part++) {
        least =
            lesser_lanes(least, lesser_lanes(costs->parts[part][EVEN], costs->parts[part][ODD]));
    }
    ALWAYS_UNROLLED for (int shift = PACKED_BITS / 2; shift >= LANE_BITS; shift /= 2) {
        least = lesser_lanes(least, least >> shift);
    }
    return (uint16_t)least;
}

// Each lead is from 0 to REACH.
ALWAYS_INLINE Packed widths_from(Packed leads) {
#define WIDTH(lead) ((((lead) * (lead) * ((lead) * (lead) >> 4) + 16384) >> 15) + 1)
    static const uint16_t table[] = {
        TABULATE_64(WIDTH, 0), TABULATE_64(WIDTH, 64), TABULATE_64(WIDTH, 128)};
#undef WIDTH
    Packed widths = 0;
    ALWAYS_UNROLLED for (int shift = 0; shift < PACKED_BITS; shift += LANE_BITS) {
        widths |= (Packed)table[(uint8_t)(leads >> shift)] << shift;
    }
    return widths;
}

// Nibble i has the interval from its end less its width up to its end. Return the total.
ALWAYS_INLINE uint32_t make_intervals(Numbers *widths, Numbers *ends, const Numbers *costs) {
    Packed limit = IN_EACH_LANE(least_of(costs) + REACH), total = 0;
    ALWAYS_UNROLLED for (int part = 0; part < PARTS; part++) {
        Packed even = widths_from(excess(limit, costs->parts[part][EVEN]));
        Packed odd = widths_from(excess(limit, costs->parts[part][ODD]));
        Packed sums = (total + even + odd) * IN_EACH_LANE(1); // each lane plus all before it
        widths->parts[part][EVEN] = even;
        widths->parts[part][ODD] = odd;
        ends->parts[part][EVEN] = sums - odd;
        ends->parts[part][ODD] = sums;
        total = sums >> (PACKED_BITS - LANE_BITS);
    }
    return (uint32_t)total;
}

// A binary search, since a microcontroller has no long division.
ALWAYS_INLINE uint32_t find_nibble(const Numbers *ends, uint64_t unit, uint64_t code) {
    uint32_t nibble = 0;
    ALWAYS_UNROLLED for (uint32_t step = LANES / 2; step; step /= 2) {
        nibble += step & (0U - (unit * number_of(ends, nibble + step - 1) <= code));
    }
    return nibble;
}

// In each lane, ((width * scale + 16384 >> 15) + (end & 7)) >> 3, which is from 0 to 7. The product
// would overflow a lane, so `scale` is applied in two pieces, and gives a 32nd of it.
ALWAYS_INLINE Packed steps_from(Packed widths, Packed ends, uint32_t scale) {
    Packed shares = widths * (scale >> 5) + (widths * (scale & 31) >> 5 & IN_EACH_LANE(0x7FF));
    Packed dither = (ends & IN_EACH_LANE(7)) << 10;
    return (shares + dither + IN_EACH_LANE(512)) >> 13 & IN_EACH_LANE(7);
}

ALWAYS_INLINE void teach(
    Slot *const *slots, const Numbers *widths, const Numbers *ends, uint32_t scale, uint32_t nibble
) {
    _Static_assert(RATE % 8 == 0, "the coded nibble's step is lowered after the division by 8");
    Packed steps[PARTS];
    ALWAYS_UNROLLED for (int part = 0; part < PARTS; part++) {
        steps[part] = steps_from(widths->parts[part][EVEN], ends->parts[part][EVEN], scale)
                      | steps_from(widths->parts[part][ODD], ends->parts[part][ODD], scale) << 8;
    }
    uint32_t shift = nibble % PACKED_BYTES * 8;
    Packed *own = &steps[nibble / PACKED_BYTES], guard = (Packed)0x80 << shift; // stops the borrow
    *own = (*own + guard - ((Packed)(RATE / 8) << shift)) ^ guard;
    ALWAYS_UNROLLED for (int part = 0; part < PARTS; part++) {
        ALWAYS_UNROLLED for (int i = 0; i < CONTEXTS; i++) {
            int8_t *costs = slots[i]->costs + part * PACKED_BYTES;
            store_packed(costs, add_saturated(load_packed(costs), steps[part]));
        }
    }
}

INLINE uint32_t code_nibble(
    Coding *c, const Clues *clues, uint32_t slot, uint32_t guess, uint32_t nibble, uint32_t *chance
) {
    Slot *slots[CONTEXTS];
    ALWAYS_UNROLLED for (int i = 0; i < CONTEXTS; i++) slots[i] = clues->slots[i] + slot;
    Numbers costs, widths, ends;
    sum_costs(&costs, slots, guess, clues->discount);
    uint32_t inverse = (1U << 26) / make_intervals(&widths, &ends, &costs);

    uint64_t unit = (range_of(&c->channel) >> 16) * inverse >> 10;
    if (c->channel.decoding) nibble = find_nibble(&ends, unit, c->channel.decoder.code);
    uint32_t width = number_of(&widths, nibble);
    take(&c->channel, unit * (number_of(&ends, nibble) - width), unit * width);
    *chance = width * inverse;

    teach(slots, &widths, &ends, RATE * inverse >> 11, nibble);
    if (unlikely(c->journal.recording)) {
        for (int i = 0; i < CONTEXTS; i++) touch(&c->journal, slots[i]);
    }
    return nibble;
}

#undef WORD_OF

#endif
