# LZW's two loops, bytes to codes and codes to bytes, for `lzw` and Unix .Z.
#
# Both work on a run: a stretch of codes with one width and no reset. Codes are packed least
# significant bit first, as .Z has them.

from libc.stdint cimport uint8_t, uint32_t

from bitrill._coders.common.cpu cimport likely, load_le32, store_le32, store_le64, unlikely
from bitrill._coders.lzw.dictionary cimport (
    NO_CODE,
    Dictionary,
    Spelling,
    extend_hash,
    find_slot,
    spell,
    update_index,
    update_spellings,
)

cdef enum:
    # Phrases are written in whole words, so this many bytes after the last may be overwritten.
    SPILL_BYTES = 7


cdef struct CodeWriter:
    const uint8_t* at  # the bytes to code
    const uint8_t* end
    uint32_t match  # the code for the bytes since the last written code, or NO_CODE
    uint8_t* out  # needs room for 4 bytes after the last whole one
    uint32_t pending  # its low `count` bits are not yet a whole byte
    unsigned count


cdef inline void put_code(CodeWriter* w, uint32_t code, unsigned width) noexcept nogil:
    w.pending |= code << w.count
    w.count += width
    store_le32(w.out, w.pending)
    w.out += w.count >> 3
    w.pending >>= w.count & ~7U
    w.count &= 7


cdef inline size_t write_run(
    Dictionary* dictionary, CodeWriter* writer, unsigned width, size_t most
) noexcept nogil:
    """Write up to `most` codes and return how many. A match that meets the end is left open."""
    update_index(dictionary)
    # Local copies stay in registers; through a pointer, each store would force a reload.
    cdef Dictionary d = dictionary[0]
    cdef CodeWriter w = writer[0]
    cdef size_t written = 0, slot
    cdef uint32_t hashed, link
    if w.at == w.end:
        return 0
    if w.match == NO_CODE:
        w.match = w.at[0]
        w.at += 1
    hashed = d.hashes[w.match]
    while w.at < w.end:
        link = w.match << 8 | w.at[0]
        hashed = extend_hash(hashed, w.at[0])
        slot = find_slot(&d, hashed, link)
        if d.slots[slot] != 0:
            w.match = d.slots[slot]
        else:
            if d.size < d.limit:
                d.slots[slot] = d.size
                d.links[d.size] = link
                d.hashes[d.size] = hashed
                d.size += 1
            put_code(&w, w.match, width)
            written += 1
            if unlikely(written == most):
                w.match = NO_CODE
                break
            w.match = link & 255
            hashed = extend_hash(d.seed, w.match)
        w.at += 1
    dictionary.size = dictionary.indexed = d.size
    writer[0] = w
    return written


cdef struct CodeReader:
    const uint8_t* data  # the packed codes
    size_t size
    size_t position  # in bits
    uint32_t previous  # the code whose entry still lacks its last byte, or NO_CODE
    uint8_t* out
    uint8_t* out_end


cdef inline size_t bits_left(const CodeReader* r) noexcept nogil:
    return 8 * r.size - r.position if r.position < 8 * r.size else 0


cdef inline uint32_t peek_code(const CodeReader* r, unsigned width) noexcept nogil:
    """The next code, all of whose bits must be there."""
    cdef size_t first = r.position >> 3, index
    cdef uint32_t word = 0
    if likely(first + 4 <= r.size):
        word = load_le32(r.data + first)
    else:
        for index in range(first, r.size):
            word |= <uint32_t>r.data[index] << 8 * (index - first)
    return word >> (r.position & 7) & ((1U << width) - 1)


cdef inline uint32_t size_at_encoder(const Dictionary* d, const CodeReader* r) noexcept nogil:
    """The dictionary's size when the next code was written: a decoder is one entry behind."""
    return d.size + (r.previous != NO_CODE and d.size < d.limit)


cdef inline size_t read_run(
    Dictionary* dictionary, CodeReader* reader, unsigned width, size_t most
) noexcept nogil:
    """Expand up to `most` codes, which must be there, and return how many.

    Stops before a code that is undefined, is reserved, or has no room for its bytes.
    """
    update_spellings(dictionary)
    cdef Dictionary d = dictionary[0]
    cdef CodeReader r = reader[0]
    cdef size_t done = 0, code, length, offset
    cdef const Spelling* part
    cdef bint grows
    cdef uint8_t byte
    while done < most:
        code = peek_code(&r, width)
        grows = r.previous != NO_CODE and d.size < d.limit
        if unlikely(code >= d.size + grows):
            break
        if grows:
            # A code may name the very entry that it completes, which starts as `previous` does.
            byte = d.spellings[r.previous if code == d.size else code].first_byte
            spell(d.spellings, d.size, r.previous, byte)
            d.links[d.size] = r.previous << 8 | byte
        part = &d.spellings[code]
        length = part.length
        # A reserved code has length 0, which wraps.
        if unlikely(length - 1 >= <size_t>(r.out_end - r.out)):
            break
        offset = (length - 1) & ~<size_t>7
        store_le64(r.out + offset, part.tail)
        while offset:
            offset -= 8
            part = &d.spellings[part.head]
            store_le64(r.out + offset, part.tail)
        r.out += length
        r.position += width
        r.previous = code
        d.size += grows
        done += 1
    dictionary.size = dictionary.spelled = d.size
    reader[0] = r
    return done
