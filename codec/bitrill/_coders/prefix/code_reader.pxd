from libc.stdint cimport uint8_t, uint32_t

from bitrill._coders.common.bits cimport BitReader
from bitrill._coders.prefix.code cimport Code
from bitrill._coders.common.kernel cimport Kernel

cdef enum:
    LOOKUP_BITS = 12
    # Longer codewords go on in small tables behind the main one: an empty one, then up to 256.
    EXTRA_BITS = 3
    LOOKUP_SIZE = (1 << LOOKUP_BITS) + (257 << EXTRA_BITS)

cdef void build_lookup(uint32_t* lookup, const Code* code) noexcept nogil
cdef Py_ssize_t read_symbols(
    Kernel kernel, BitReader* r, const Code* code, const uint32_t* lookup, uint8_t* block
) noexcept nogil
