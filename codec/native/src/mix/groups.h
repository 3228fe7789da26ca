// A byte is spelled as two nibbles: its group, and its place in the group. The digits share a group
// with the marks that stand in and around numbers, so a number's group is seldom in doubt. This is
// a second gate: it expects the group that last came at the same spot, and says how likely that is.
#ifndef RILL_MIX_GROUPS_H
#define RILL_MIX_GROUPS_H

#include "../mixing/gate.h"

enum {
    DIGITS = 3, // their group
    MAX_GROUP_STREAK = 15,
};

INTERNAL extern const uint8_t rill_spelling[256]; // only swaps bytes, so it is its own inverse

typedef struct {
    uint8_t *records; // a group in the high nibble, and in the low how often it came again
    uint32_t count;
    Counter *odds; // by that streak, and by whether the last and the guessed group agree
} Groups;

INLINE void lay_out_groups(Groups *groups, Layout *layout, uint32_t size) {
    groups->records = carve(layout, size);
    groups->count = size;
    groups->odds = carve(layout, sizeof(Counter) * 4 * (MAX_GROUP_STREAK + 1));
}

INLINE uint32_t spell(uint32_t byte) {
    return rill_spelling[byte];
}

INLINE uint8_t *group_record(const Groups *groups, uint32_t spot, uint32_t last) {
    return &groups->records[pick(combine(spot, last), groups->count)];
}

INLINE Verdict
consult_groups(const Groups *groups, uint32_t spot, uint32_t last, uint32_t guessed) {
    uint8_t *record = group_record(groups, spot, last);
    uint32_t group = *record >> 4, streak = *record & MAX_GROUP_STREAK;
    uint32_t backing = 2U * (last == group) + (guessed == group);
    return (Verdict){record, &groups->odds[4 * streak + backing]};
}

INLINE uint32_t expected_group(Verdict verdict) {
    return *verdict.record >> 4;
}

INLINE void settle_group(Verdict verdict, uint32_t group, const Journal *journal) {
    uint32_t record = *verdict.record;
    bool hit = group == record >> 4;
    record += (record & MAX_GROUP_STREAK) < MAX_GROUP_STREAK;
    *verdict.record = (uint8_t)choose(hit, record, group << 4);
    touch(journal, verdict.record);
    count_bit(verdict.odds, hit, MAX_COUNT, journal);
}

#endif
