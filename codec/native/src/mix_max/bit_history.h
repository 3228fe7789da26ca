// A bit history sums up, in one byte, the bits that followed a context: how many zeros, how many
// ones and which came last. What a history predicts is not assumed but learned: see meanings.h.
//
// A slot holds the histories of one context for one nibble, and a cache line holds three slots.
#ifndef RILL_MIX_MAX_BIT_HISTORY_H
#define RILL_MIX_MAX_BIT_HISTORY_H

#include "../common/arena.h"
#include "../common/bits.h"
#include "../common/hashes.h"

enum {
    HISTORIES = 256,
    LAST_UNANIMOUS = 80, // the histories up to this one have seen only one bit, up to 40 times
    WAYS = 3,
    MAX_CREDIT = 15,
};

// History 0 has seen nothing.
INTERNAL extern const uint8_t rill_after_zero[HISTORIES], rill_after_one[HISTORIES];
// The chance of a one, before anything is learned.
INTERNAL extern const uint16_t rill_first_meanings[HISTORIES];

typedef struct {
    uint16_t check;
    uint16_t credit; // earned by use and lost as newcomers arrive, so that stale slots make way
    uint8_t histories[16]; // by the nibble's bits so far, after a leading one
} Slot;

typedef struct {
    _Alignas(LINE) Slot slots[WAYS];
} SlotLine;

typedef struct {
    SlotLine *lines;
    uint32_t count;
} HistoryTable;

INLINE void lay_out_histories(HistoryTable *table, Layout *layout, uint32_t size) {
    table->count = size / LINE;
    table->lines = carve(layout, size);
}

INLINE Slot *line_of(const HistoryTable *table, uint32_t key) {
    return table->lines[pick(key, table->count)].slots;
}

// The histories under `key`. A new key takes over the slot with the least credit.
INLINE uint8_t *find_histories(const HistoryTable *table, uint32_t key, const Journal *journal) {
    Slot *line = line_of(table, key), *slot = line;
    uint16_t check = (uint16_t)key;
    touch(journal, line);
    for (int way = 1; way < WAYS; way++) slot = line[way].check == check ? line + way : slot;
    if (likely(slot->check == check)) {
        slot->credit = (uint16_t)(slot->credit + (slot->credit < MAX_CREDIT));
        return slot->histories;
    }
    for (int way = 1; way < WAYS; way++) slot = line[way].credit < slot->credit ? line + way : slot;
    if (slot->credit) {
        for (int way = 0; way < WAYS; way++) {
            line[way].credit = (uint16_t)(line[way].credit - (line[way].credit > 1));
        }
    }
    *slot = (Slot){.check = check, .credit = 1};
    return slot->histories;
}

#endif
