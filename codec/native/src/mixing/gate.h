// The gate estimates, from two table look-ups, the chance that the match model's byte is right.
// Most bytes of a message are all but certain, and it lets them pass without any mixing.
#ifndef RILL_MIXING_GATE_H
#define RILL_MIXING_GATE_H

#include "../common/counters.h"
#include "../common/hashes.h"

enum {
    // A track record is one byte: the hits in a row, plus one of these once there was a miss.
    MAX_STREAK = 63,
    MISSED = 64,
    MISSES_OFTEN = 128,
    RECORDS = MISSES_OFTEN + MAX_STREAK + 1,
    LONG_STREAK = 16,
    LEVELS = 12,
    ODDS_MEMORY = 255, // short, so that the odds soon follow a change of data
};

typedef struct { // by track record
    uint8_t after[2][RECORDS]; // a miss, and a hit
    uint16_t rows[RECORDS]; // where its row of the odds starts
    uint8_t levels[MAX_STREAK + 1]; // by a streak's length, or a match's
} RecordFacts;

INTERNAL extern const RecordFacts rill_records;

typedef struct {
    uint8_t record;
    uint8_t check; // a record of another key would mislead, and in an old stream all are such
} Entry;

typedef struct {
    Entry *entries;
    uint32_t count;
    Counter *odds; // by the record's misses, its streak's level and the match length's level
} Gate;

typedef struct {
    uint8_t *record;
    Counter *odds;
} Verdict;

INLINE void lay_out_gate(Gate *gate, Layout *layout, uint32_t size) {
    gate->entries = carve(layout, size);
    gate->count = size / sizeof(Entry);
    gate->odds = carve(layout, sizeof(Counter) * 3 * LEVELS * LEVELS);
}

INLINE Entry *entry_of(const Gate *gate, uint32_t key) {
    return &gate->entries[pick(key, gate->count)];
}

// `length` is at most MAX_STREAK. Always follow this with `settle`, which reports the write.
INLINE Verdict consult(const Gate *gate, uint32_t key, uint32_t length) {
    Entry *entry = entry_of(gate, key);
    uint8_t check = (uint8_t)(key >> 8);
    if (entry->check != check) *entry = (Entry){0, check};
    size_t row = rill_records.rows[entry->record], level = rill_records.levels[length];
    return (Verdict){&entry->record, &gate->odds[row + level]};
}

INLINE void settle(Verdict verdict, bool hit, const Journal *journal) {
    *verdict.record = rill_records.after[hit][*verdict.record];
    touch(journal, verdict.record);
    count_bit(verdict.odds, hit, ODDS_MEMORY, journal);
}

#endif
