# The body of a payload whose symbols have a prefix code: see docs/format/prefix-codes.md.
#
# A codeword cannot be found before the one ahead of it is decoded, so a large block is cut into
# lanes that a processor works on side by side.

from libc.stdint cimport uint8_t

from bitrill._coders.common.bits cimport BitReader, BitWriter

cdef extern from * nogil:
    """
    #define bitrill_pin(value) __asm__("" : "+r"(value))
    """
    # Has a variable computed by now, in an ordinary register. Left alone, compilers defer the
    # sums of an unrolled loop, or gather the lanes in a vector, and halve its speed.
    void pin "bitrill_pin"(...)

cdef enum:
    LANES = 4

ctypedef void (*WriteLane)(
    BitWriter* w, const void* codewords, const uint8_t* start, const uint8_t* end
) noexcept nogil

cdef struct Lane:
    Py_ssize_t position  # in bits, as `stop` is
    Py_ssize_t stop
    uint8_t* out
    uint8_t* out_end

cdef struct Body:
    int count
    Lane[LANES] lanes

cdef Py_ssize_t write_body(
    BitWriter* w, WriteLane write, const void* codewords,
    const uint8_t* block, Py_ssize_t symbols, int symbol_size,
) noexcept nogil
cdef const char* open_body(Body* body, BitReader* r, uint8_t* block, int symbol_size) noexcept nogil
cdef const char* lane_fault(const Body* body, const Lane* lane) noexcept nogil

cdef Py_ssize_t write_repeats(BitWriter* w, Py_ssize_t symbols) noexcept nogil
cdef const char* read_repeats(BitReader* r, Py_ssize_t* symbols, int symbol_size) noexcept nogil
