// A byte that no run covers. Its gate may be sure enough of the expected byte, or at least of the
// byte's group (its first nibble), to confirm that with one decision. The rest is mixed.
#ifndef RILL_MIX_FAST_SINGLES_H
#define RILL_MIX_FAST_SINGLES_H

#include "history.h"
#include "nibbles.h"

enum {
    SURE_OF_BYTE = 48000,
    SURE_OF_GROUP = 44000,
    EASY = 60000,
    GROUP_RATE = 56,
    DIGIT_RATE = 44,
    LETTER_RATE = 56,
    BOOST_STEP = 5,
    DENIED_BOOST = 88,
    SURPRISE = 8,
    MOST_NOISE = 63,
};

enum { DIGITS = 3 }; // their group

// Grades 0 to 7 are the gate's chance of the expected byte. These say that a guess is wrong.
enum { BROKE_RUN = 8, DENIED_BYTE, DENIED_GROUP };

// A gate's fields, four bits each, from the lowest.
typedef struct {
    uint32_t check, state, group, streak;
} Gate;

// After a miss, and after a hit. State 0 is new; 1 to 3 have never missed; 4 to 6 count misses in a
// row; 7 and 8 have hit once or twice since several misses; and 9 to 15 count further hits.
static const uint8_t next_gate_state[GATE_STATES][2] = {
    {4, 1}, {4, 2},  {4, 3},  {4, 14}, {5, 7},  {6, 7},  {6, 7},  {5, 8},
    {5, 9}, {4, 10}, {4, 11}, {4, 12}, {4, 13}, {4, 14}, {4, 15}, {4, 15},
};

INLINE int32_t first_boost(uint32_t grade) {
    return grade < BROKE_RUN ? (int32_t)grade * BOOST_STEP : -DENIED_BOOST;
}

INLINE Slot *slots_for(const State *state, uint32_t kind, uint32_t context) {
    return state->slots + pick((context << 2 | kind) * 0x9E3779B1U, state->context_count);
}

// Both `byte` and `expected` are spelled.
INLINE uint32_t code_group(Coding *c, Clues clues, Gate *gate, uint32_t grade, uint32_t group) {
    State *state = c->state;
    uint32_t backing = 2U * (gate->group == clues.guess) + (grade >= BROKE_RUN);
    Counter *counter = &state->groups[gate->streak][backing];
    bool is_sure = chance_of(counter) >= SURE_OF_GROUP;
    uint32_t chance = 1 << 26;
    if (is_sure && code_bit(&c->channel, group == gate->group, chance_of(counter))) {
        group = gate->group;
    } else {
        if (is_sure) clues.guess = gate->group, grade = DENIED_GROUP;
        clues.boost = &state->boosts[0][grade];
        clues.first_boost = first_boost(grade);
        clues.rate = GROUP_RATE;
        group = code_nibble(c, &clues, group, &chance);
    }
    bool repeats = group == gate->group;
    count(counter, repeats);
    gate->streak = (gate->streak + (gate->streak < GROUP_STREAKS - 1)) & mask_if(repeats);
    gate->group = group;
    c->at.noise =
        chance < (1 << 26) / SURPRISE ? lesser(c->at.noise + 1, MOST_NOISE) : c->at.noise / 2;
    return group;
}

INLINE uint32_t
code_mixed(Coding *c, Gate *gate, uint32_t grade, uint32_t expected, uint32_t byte) {
    State *state = c->state;
    const Cursor *at = &c->at;
    uint32_t guess = letter(expected)->spelling, spelling = letter(byte)->spelling;
    uint32_t place = c->channel.done < 1024 ? (uint32_t)c->channel.done : 1024 + at->word_length;
    Clues clues = {
        .slots =
            {
                slots_for(state, 0, expected << 2 | (at->misses & 3)),
                slots_for(state, 1, place << 1 | (at->misses & 1)),
                slots_for(state, 2, at->latest & 0xFF),
                slots_for(state, 3, (uint32_t)at->latest & 0xFFFF),
            },
        .guess = guess >> 4,
    };
    uint32_t group = code_group(c, clues, gate, grade, spelling >> 4), chance;

    // The digits' slot is next to the groups', and so mostly in the same cache line.
    UNROLLED for (int i = 0; i < CONTEXTS; i++) clues.slots[i] += 1 + (group ^ DIGITS);
    clues.guess = group == guess >> 4 ? guess & 15 : NO_GUESS;
    clues.boost = &state->boosts[1 + (group == DIGITS)][grade];
    clues.first_boost = first_boost(grade);
    clues.rate = group == DIGITS ? DIGIT_RATE : LETTER_RATE;
    return letter(group << 4 | code_nibble(c, &clues, spelling & 15, &chance))->spelling;
}

// Write `byte`, or read one in its place, and move past it. `is_marked` is the expected byte's
// mark.
INLINE uint32_t code_single(Coding *c, uint32_t byte, bool is_marked, bool broke_run) {
    State *state = c->state;
    Cursor *at = &c->at;
    uint32_t expected = state->ring[at->match];
    uint32_t key = combine(at->outline + at->word_length, letter(expected)->outline);
    uint16_t *entry = state->gates + pick(key, state->gate_count);
    uint32_t check = key >> 8 & 15, known = *entry & mask_if((*entry & 15) == check);
    Gate gate = {check, known >> 4 & 15, known >> 8 & 15, known >> 12};

    Counter *counter =
        &state->hits[gate.state][(at->misses & 2) | is_marked][length_class(at->length)];
    uint32_t chance = chance_of(counter);
    bool is_sure = chance >= SURE_OF_BYTE && !broke_run;
    bool is_mixed = !is_sure || !code_bit(&c->channel, byte == expected, chance);
    if (is_mixed) {
        uint32_t grade = broke_run ? BROKE_RUN : is_sure ? DENIED_BYTE : chance >> 13;
        byte = code_mixed(c, &gate, grade, expected, byte);
    } else {
        byte = expected;
    }
    bool is_hit = byte == expected;
    if (!broke_run) count(counter, is_hit);
    gate.state = next_gate_state[gate.state][is_hit];
    *entry = (uint16_t)(gate.check | gate.state << 4 | gate.group << 8 | gate.streak << 12);
    touch(&c->journal, entry);

    if (unlikely(byte == SEPARATOR)) {
        Channel *channel = &c->channel;
        channel->ended = code_counted(c, &state->ends[is_hit], channel->done == channel->size);
    }
    append(c, byte, !is_hit | (chance < EASY) | c->channel.ended);
    follow_match(c, byte, expected);
    bool divides = letter(byte)->rank && !at->binary;
    at->word_length = divides ? 0 : at->word_length + 1;

    if (is_mixed) seek_better_match(c);
    return byte;
}

#endif
