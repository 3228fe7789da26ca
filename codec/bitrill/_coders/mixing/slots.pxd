# A slot holds all that one context knows about the next nibble, in half a cache line.
#
# Lanes 1 to 15 are the nodes of the nibble's binary tree: the root is 1, and node n leads to 2n and
# 2n + 1. A node's high 12 bits are the chance of a one less one half, signed, and its low 4 count
# its visits. Lane 0 has the low bits of the slot's key.
#
# Whether a key is new cannot be foreseen, so nothing here branches on it.

from libc.stdint cimport int16_t, int32_t, uint32_t

from bitrill._coders.common.cpu cimport prefetch
from bitrill._coders.mixing.memory cimport LINE, Layout, carve, pick


cdef extern from "nibble_mixer.h" nogil:
    ctypedef struct Lanes "bitrill_lanes":
        int16_t lane[16]

cdef enum:
    MAX_VISITS = 15


cdef struct SlotTable:
    Lanes* slots  # in pairs: a key may be in either slot of one cache line
    uint32_t pairs
    const Lanes* empty


cdef inline void lay_out_slots(SlotTable* table, Layout* layout, size_t size) noexcept nogil:
    table.empty = <Lanes*>carve(layout, sizeof(Lanes))
    table.pairs = size // LINE
    table.slots = <Lanes*>carve(layout, size)


cdef inline uint32_t visits(const Lanes* slot) noexcept nogil:
    return slot.lane[1] & MAX_VISITS


cdef inline bint holds(const Lanes* slot, uint32_t key) noexcept nogil:
    return slot.lane[0] == <int16_t>key


cdef inline Lanes* locate(const SlotTable* table, uint32_t key) noexcept nogil:
    """The key's pair, which is now on its way to the cache."""
    cdef Lanes* pair = table.slots + 2 * <size_t>pick(key, table.pairs)
    prefetch(pair)
    return pair


cdef inline int32_t draw_lot(uint32_t position) noexcept nogil:
    """Breaks ties between slots, and now and then overrules visits, so that none stays for ever."""
    cdef int32_t side = position & 1
    return side if position & 6 else (2 * MAX_VISITS + 1) * side - MAX_VISITS


cdef inline Lanes* choose_slot(Lanes* pair, uint32_t key, int32_t lot) noexcept nogil:
    """The key's slot, or else the less visited of the two."""
    cdef bint is_second_weaker = <int32_t>visits(&pair[1]) < <int32_t>visits(&pair[0]) + lot
    return pair + ((is_second_weaker | holds(&pair[1], key)) > holds(&pair[0], key))


cdef inline const Lanes* evidence_in(
    const SlotTable* table, const Lanes* slot, uint32_t key
) noexcept nogil:
    """The slot if it is the key's, and otherwise an empty one."""
    cdef size_t distance = <const char*>slot - <const char*>table.empty
    return <const Lanes*>(<const char*>table.empty + (distance & -<size_t>holds(slot, key)))
