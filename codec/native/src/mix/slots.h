// A slot holds all that one context knows about the next nibble, in half a cache line.
//
// Lanes 1 to 15 are the nodes of the nibble's binary tree: the root is 1, and node n leads to 2n
// and 2n + 1. A node's high 12 bits are the chance of a one less one half, signed, and its low 4
// count its visits. Lane 0 has the low bits of the slot's key.
//
// Whether a key is new cannot be foreseen, so nothing here branches on it.
#ifndef RILL_MIX_SLOTS_H
#define RILL_MIX_SLOTS_H

#include "../common/arena.h"
#include "../common/hashes.h"
#include "../common/vectors.h"

enum { SLOT = sizeof(Lanes), MAX_VISITS = 15 };

// Slots and weights are named by their offsets from `base`, which take half the room of pointers.
typedef struct {
    uint8_t *base; // an empty slot, so that offset 0 is no evidence
    uint32_t start; // of the slots, in pairs: a key may be in either slot of one cache line
    uint32_t pairs;
} SlotTable;

INLINE Lanes *lanes_at(uint8_t *base, uint32_t offset) {
    return (void *)(base + offset);
}

INLINE uint32_t offset_of(const SlotTable *table, const void *lanes) {
    return (uint32_t)((const uint8_t *)lanes - table->base);
}

// Any weights must be carved after this.
INLINE void lay_out_slots(SlotTable *table, Layout *layout, uint32_t size) {
    table->base = carve(layout, SLOT);
    table->start = offset_of(table, carve(layout, size));
    table->pairs = size / LINE;
}

INLINE int32_t visits(const Lanes *slot) {
    return slot->lane[1] & MAX_VISITS;
}

// Breaks ties between slots, and now and then overrules visits, so that none stays for ever.
INLINE int32_t draw_lot(uint32_t position) {
    static const int32_t LOTS[8] = {-MAX_VISITS, MAX_VISITS + 1, 0, 1, 0, 1, 0, 1};
    return LOTS[position & 7];
}

#endif
