# The LZW dictionary behind `lzw` and Unix .Z.
#
# An entry is a link: an earlier code and one more byte. Two views are built from the links, each
# only when it is first needed. The index finds an entry from its bytes, for an encoder or for a
# decoder that follows a stored block. The spellings give an entry's bytes, eight at a time.

from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

cdef enum:
    LITERALS = 256
    NO_CODE = 1 << 16
    SLOT_BITS_PER_CODE = 2  # a full dictionary fills a quarter of the index


cdef struct Spelling:
    uint64_t tail  # the last 1 to 8 bytes, the earliest in the low bits
    uint16_t head  # the code for the bytes before those, a multiple of 8 of them
    uint16_t length
    uint8_t first_byte


cdef struct Dictionary:
    Spelling* spellings
    uint32_t* links  # prefix code << 8 | last byte
    uint32_t* hashes  # of each entry's bytes
    uint16_t* slots  # the index: codes by hash, with linear probing; 0 is a free slot
    unsigned max_bits
    uint32_t seed
    uint32_t first_entry  # after the literals and any code that the format reserves
    uint32_t size  # the next entry's code
    uint32_t limit
    uint32_t indexed  # the index holds the codes below this; 0 if it is not set up
    uint32_t spelled  # the same for the spellings


cdef inline size_t dictionary_bytes(unsigned max_bits) noexcept nogil:
    cdef size_t index_bytes = sizeof(uint32_t) + (sizeof(uint16_t) << SLOT_BITS_PER_CODE)
    return (sizeof(Spelling) + sizeof(uint32_t) + index_bytes) << max_bits


cdef inline int open_dictionary(Dictionary* d, unsigned max_bits, uint32_t first_entry) except -1:
    """Touches none of the memory, so each direction pays only for the view that it uses."""
    if not 9 <= max_bits <= 16:
        raise ValueError(f"max_bits must be from 9 to 16, not {max_bits}")
    d.spellings = <Spelling*>PyMem_RawMalloc(dictionary_bytes(max_bits))
    if d.spellings == NULL:
        raise MemoryError
    d.max_bits = max_bits
    d.limit = 1 << max_bits
    d.links = <uint32_t*>(d.spellings + d.limit)
    d.hashes = d.links + d.limit
    d.slots = <uint16_t*>(d.hashes + d.limit)
    # Python's per-process salt keeps input from aiming at one slot. No output depends on it.
    d.seed = <uint32_t>hash(b"lzw")
    d.first_entry = d.size = first_entry
    d.indexed = d.spelled = 0
    return 0


cdef inline void close_dictionary(Dictionary* d) noexcept nogil:
    PyMem_RawFree(d.spellings)


cdef inline uint32_t extend_hash(uint32_t hashed, uint32_t byte) noexcept nogil:
    # Hashing a phrase's bytes, not its prefix's code, lets the CPU fetch all its slots at once.
    return (hashed ^ byte) * 0x9E3779B1U


cdef inline size_t find_slot(const Dictionary* d, uint32_t hashed, uint32_t link) noexcept nogil:
    """The slot of the entry with this link, or else the free slot where it belongs."""
    cdef size_t slot = hashed >> (32 - SLOT_BITS_PER_CODE - d.max_bits)
    while d.slots[slot] != 0 and d.links[d.slots[slot]] != link:
        slot = (slot + 1) & ((d.limit << SLOT_BITS_PER_CODE) - 1)
    return slot


cdef inline void update_index(Dictionary* d) noexcept nogil:
    cdef uint32_t code, link
    cdef size_t slot
    if d.indexed == 0:
        memset(d.slots, 0, (d.limit << SLOT_BITS_PER_CODE) * sizeof(uint16_t))
        for code in range(d.first_entry):
            d.hashes[code] = extend_hash(d.seed, code)
        d.indexed = d.first_entry
    for code in range(d.indexed, d.size):
        link = d.links[code]
        d.hashes[code] = extend_hash(d.hashes[link >> 8], link & 255)
        slot = find_slot(d, d.hashes[code], link)
        if d.slots[slot] == 0:
            d.slots[slot] = code
        else:
            # Only a foreign payload repeats an entry. No search will reach the copy, but all
            # that extends it would crowd the same slots.
            d.hashes[code] = extend_hash(d.seed, code << 8)
    d.indexed = d.size


cdef inline void spell(
    Spelling* spellings, size_t code, size_t prefix, uint8_t byte
) noexcept nogil:
    cdef Spelling shorter = spellings[prefix]
    cdef unsigned used = shorter.length & 7
    cdef uint64_t kept = -<uint64_t>(used != 0)  # a mask, since a branch here is unpredictable
    spellings[code].tail = (shorter.tail & kept) | <uint64_t>byte << 8 * used
    spellings[code].head = (shorter.head & kept) | (prefix & ~kept)
    spellings[code].length = shorter.length + 1
    spellings[code].first_byte = shorter.first_byte


cdef inline void update_spellings(Dictionary* d) noexcept nogil:
    cdef uint32_t code
    if d.spelled == 0:
        for code in range(d.first_entry):
            d.spellings[code] = Spelling(
                tail=code, head=0, length=code < LITERALS, first_byte=code & 255
            )
        d.spelled = d.first_entry
    for code in range(d.spelled, d.size):
        spell(d.spellings, code, d.links[code] >> 8, d.links[code] & 255)
    d.spelled = d.size


cdef inline void shrink_dictionary(Dictionary* d, uint32_t size) noexcept nogil:
    """Forget the entries from `size` on."""
    cdef size_t slot
    if size == d.first_entry and d.indexed > size + d.limit // 16:
        d.indexed = 0  # clearing the whole index is quicker
    # Newest first, which undoes linear probing exactly.
    while d.indexed > size:
        d.indexed -= 1
        slot = find_slot(d, d.hashes[d.indexed], d.links[d.indexed])
        if d.slots[slot] == d.indexed:
            d.slots[slot] = 0
    d.spelled = min(d.spelled, size)
    d.size = size
