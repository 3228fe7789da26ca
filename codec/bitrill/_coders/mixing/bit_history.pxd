# A bit history sums up, in one byte, the bits that followed a context: how many zeros, how many
# ones and which came last. What a history predicts is not assumed but learned: see meanings.pxd.
#
# A slot holds the histories of one context for one nibble, and a cache line holds three slots.

from libc.stdint cimport uint8_t, uint16_t, uint32_t
from libc.string cimport memset

from bitrill._coders.common.cpu cimport likely, prefetch
from bitrill._coders.mixing.memory cimport LINE, Journal, Layout, carve, pick, touch

cdef enum:
    HISTORIES = 256
    LONGEST_RUN = 40
    LAST_UNANIMOUS = 2 * LONGEST_RUN  # the histories up to this one have seen only one bit
    WAYS = 3
    MAX_CREDIT = 15

# History 0 has seen nothing.
cdef uint8_t NEXT_HISTORY[2][HISTORIES]
cdef uint16_t FIRST_MEANING[HISTORIES]  # the chance of a one, before anything is learned


cdef struct Slot:
    uint16_t check
    uint16_t credit  # earned by use and lost as newcomers arrive, so that stale slots make way
    uint8_t histories[16]  # by the nibble's bits so far, after a leading one


cdef struct HistoryTable:
    uint8_t* lines
    uint32_t count


cdef inline void lay_out_histories(HistoryTable* table, Layout* layout, size_t size) noexcept nogil:
    table.count = size // LINE
    table.lines = <uint8_t*>carve(layout, size)


cdef inline Slot* line_of(const HistoryTable* table, uint32_t key) noexcept nogil:
    return <Slot*>(table.lines + <size_t>pick(key, table.count) * LINE)


cdef inline void prefetch_histories(const HistoryTable* table, uint32_t key) noexcept nogil:
    prefetch(line_of(table, key))


cdef inline uint8_t* find_histories(
    const HistoryTable* table, uint32_t key, Journal* journal
) noexcept nogil:
    """The histories under `key`. A new key takes over the slot with the least credit."""
    cdef Slot* line = line_of(table, key)
    cdef Slot* slot = line
    cdef uint16_t check = <uint16_t>key
    cdef int way
    touch(journal, line)
    for way in range(1, WAYS):
        slot = line + way if line[way].check == check else slot
    if likely(slot.check == check):
        slot.credit += slot.credit < MAX_CREDIT
        return slot.histories
    for way in range(1, WAYS):
        slot = line + way if line[way].credit < slot.credit else slot
    if slot.credit:
        for way in range(WAYS):
            line[way].credit -= line[way].credit > 1
    memset(slot.histories, 0, sizeof(slot.histories))
    slot.check = check
    slot.credit = 1
    return slot.histories
