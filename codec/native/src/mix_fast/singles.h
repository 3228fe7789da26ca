// A byte that no run covers. Where the expected byte is likely, one decision confirms it. Where a
// number is likely, one nibble gives the byte. Any other is two nibbles: its group, and then its
// place in the group. Amid random bytes, which would take the most time, it is not modelled at all.
#ifndef RILL_MIX_FAST_SINGLES_H
#define RILL_MIX_FAST_SINGLES_H

#include "../common/tabulate.h"
#include "history.h"
#include "nibbles.h"

enum { // chances that the expected byte is right
    LIKELY = 49152, // it gets a decision of its own
    EASY = 60000, // if it is right, it loses its mark
};

enum { DIGITS = 3, NO_DIGIT = 15 }; // their group, and the nibble that leaves it
enum { DIGIT_SLOT, GROUP_SLOT, MEMBER_SLOTS, SLOTS_PER_CONTEXT = MEMBER_SLOTS + 16 };
enum { NOISY = 4, MOST_NOISE = 32 };

// A byte's mark, by that of the byte that was expected and by the last two bits of `misses`.
#define AFTER_HIT(m) ((m) + ((m) != UNMARKED && (m) % 8 < 7))
#define AFTER_MISS(m) ((m) == UNMARKED || (m) % 8 >= 3 ? SLIPPED : (m) == NOVEL ? NOVEL : UNSTEADY)
#define ROW(m)                                                                                     \
    { AFTER_HIT(m), AFTER_MISS(m), AFTER_HIT(m), NOVEL }
static const uint8_t next_marks[MARKS][4] = {TABULATE_16(ROW, 0), TABULATE_16(ROW, 16)};
#undef ROW
#undef AFTER_MISS
#undef AFTER_HIT

INLINE Slot *slots_for(const State *state, uint32_t kind, uint32_t context) {
    return state->slots + pick((4 * context + kind) * 0x9E3779B1U, state->first_slots);
}

INLINE Clues gather_clues(const Coding *c, uint32_t expected, uint32_t chance) {
    const State *state = c->state;
    const Cursor *at = &c->at;
    uint32_t place = lesser((uint32_t)c->channel.done, 255);
    return (Clues){
        .slots =
            {
                slots_for(state, 0, 4 * expected + (at->misses & 3)),
                slots_for(state, 1, 2 * place + (at->misses & 1)),
                slots_for(state, 2, at->latest & 0xFF),
                slots_for(state, 3, at->latest & 0xFFFF),
            },
        .discount = chance ? (int32_t)(chance * 3 >> 11) : -30,
    };
}

// Among random bytes no group stands out. The longer that lasts, the more bytes go unmodelled.
INLINE void watch_for_noise(State *state, uint32_t byte, uint32_t group_chance) {
    bool surprises = group_chance < (1 << 26) / 8;
    state->binary = greater(letter(byte)->binary, state->binary - (state->binary > 0));
    state->noise = lesser(state->noise + surprises, MOST_NOISE) >> 2 * !surprises;
    state->flat =
        2 * (state->noise - NOISY) & mask_if((state->noise > NOISY) & (state->binary > 0));
}

// `chance` is that of the expected byte, or 0 if that is known to be wrong.
INLINE uint32_t code_mixed(Coding *c, uint32_t byte, uint32_t expected, uint32_t chance) {
    Clues clues = gather_clues(c, expected, chance);
    uint32_t guess = letter(expected)->spelling, spelling = letter(byte)->spelling;
    uint32_t group_chance, unused;
    if (guess >> 4 == DIGITS) {
        uint32_t nibble = lesser(spelling ^ DIGITS << 4, NO_DIGIT);
        nibble = code_nibble(c, &clues, DIGIT_SLOT, guess & 15, nibble, &unused);
        if (likely(nibble != NO_DIGIT)) return letter(DIGITS << 4 | nibble)->spelling;
    }
    uint32_t group = code_nibble(c, &clues, GROUP_SLOT, guess >> 4, spelling >> 4, &group_chance);
    guess = lesser(guess ^ group << 4, NO_GUESS);
    uint32_t nibble = code_nibble(c, &clues, MEMBER_SLOTS + group, guess, spelling & 15, &unused);
    byte = letter(group << 4 | nibble)->spelling;
    watch_for_noise(c->state, byte, group_chance);
    return byte;
}

// Code a byte, and add it to the history.
INLINE uint32_t code_single(Coding *c, uint32_t byte, bool broke_run) {
    State *state = c->state;
    Cursor *at = &c->at;
    uint32_t expected = state->ring[at->match], mark = state->marks[at->match];
    Odds *odds = &state->hits[mark][length_class(c)];
    uint32_t chance = broke_run ? 0 : chance_from(odds);
    if (chance >= LIKELY) {
        if (likely(code_likely_bit(&c->channel, byte == expected, chance))) {
            adjust(odds, true);
            at->misses <<= 1;
            at->match = wrap(c, at->match + 1);
            append(c, expected, next_marks[mark][0] & mask_if(chance < EASY));
            return expected;
        }
        chance = 0;
    } else if (unlikely(state->flat) && (mark == NOVEL || mark == UNMARKED)) {
        state->flat--;
        byte = code_flat(&c->channel, byte);
        at->misses = at->misses << 1 | (byte != expected);
        at->match = wrap(c, at->match + 1);
        append(c, byte, NOVEL);
        exchange(c);
        return byte;
    }
    byte = code_mixed(c, byte, expected, chance);
    if (likely(!broke_run)) adjust(odds, byte == expected);
    at->misses = at->misses << 1 | (byte != expected);
    append(c, byte, next_marks[mark][at->misses & 3]);
    follow_match(c, byte, expected);
    seek_better_match(c);
    return byte;
}

#endif
