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

enum { MAX_VISITS = 15 };

typedef struct {
    Lanes *slots; // in pairs: a key may be in either slot of one cache line
    uint32_t pairs;
    const Lanes *empty;
} SlotTable;

INLINE void lay_out_slots(SlotTable *table, Layout *layout, uint32_t size) {
    table->empty = carve(layout, sizeof(Lanes));
    table->pairs = size / LINE;
    table->slots = carve(layout, size);
}

INLINE int32_t visits(const Lanes *slot) {
    return slot->lane[1] & MAX_VISITS;
}

INLINE bool holds(const Lanes *slot, uint32_t key) {
    return slot->lane[0] == (int16_t)key;
}

// The key's pair, which is now on its way to the cache.
INLINE Lanes *locate(const SlotTable *table, uint32_t key) {
    Lanes *pair = table->slots + 2 * (size_t)pick(key, table->pairs);
    prefetch(pair);
    return pair;
}

// Breaks ties between slots, and now and then overrules visits, so that none stays for ever.
INLINE int32_t draw_lot(uint32_t position) {
    int32_t side = (int32_t)(position & 1);
    return position & 6 ? side : (2 * MAX_VISITS + 1) * side - MAX_VISITS;
}

// The key's slot, or else the less visited of the two.
INLINE Lanes *choose_slot(Lanes *pair, uint32_t key, int32_t lot) {
    int is_second_weaker = visits(&pair[1]) < visits(&pair[0]) + lot;
    return pair + ((is_second_weaker | holds(&pair[1], key)) > holds(&pair[0], key));
}

// The slot if it is the key's, and otherwise an empty one.
INLINE const Lanes *evidence_in(const SlotTable *table, const Lanes *slot, uint32_t key) {
    ptrdiff_t distance = (const char *)slot - (const char *)table->empty;
    return (const void *)((const char *)table->empty + (distance & -(ptrdiff_t)holds(slot, key)));
}

#endif
