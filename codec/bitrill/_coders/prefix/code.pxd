from libc.stdint cimport uint8_t, uint32_t

cdef enum:
    LONGEST_CODEWORD = 28

# A prefix code over bytes, in the order of its codewords. It need not be complete.
cdef struct Code:
    int count
    uint32_t[256] starts  # each codeword at the top of a word
    uint8_t[256] lengths
    uint8_t[256] symbols


cdef inline void append_codeword(Code* code, uint8_t symbol, uint8_t length) noexcept nogil:
    """Give `symbol` the codeword that comes right after the last one."""
    cdef int last = code.count - 1
    code.starts[code.count] = (
        code.starts[last] + (<uint32_t>1 << (32 - code.lengths[last])) if code.count else 0
    )
    code.lengths[code.count] = length
    code.symbols[code.count] = symbol
    code.count += 1
