# When LZW's codes widen, and when a full dictionary is reset.

from libc.stdint cimport uint32_t, uint64_t

from bitrill._coders.common.cpu cimport leading_zeros

cdef enum:
    MIN_WIDTH = 9
    # While the dictionary is full, the ratio is checked after each window of this many codes.
    WINDOW_CODES = 4096
    # The totals are halved to stay below this many bits, so that old data fades.
    HISTORY_BITS = 1 << 24

cdef enum WhenFull:
    FREEZE
    RESET
    MONITOR


cdef struct Schedule:
    WhenFull when_full
    uint64_t total_bytes  # since the last reset, without the open window
    uint64_t total_bits
    uint64_t window_bytes
    uint64_t window_codes


cdef struct Run:
    unsigned width
    size_t most  # codes until the width changes or a reset may be due
    bint full


cdef inline Schedule new_schedule(WhenFull when_full) noexcept nogil:
    return Schedule(when_full, 0, 0, 0, 0)


cdef inline WhenFull when_full_named(str name) except *:
    return <WhenFull><int>("freeze", "reset", "monitor").index(name)


cdef inline unsigned code_width(uint32_t size) noexcept nogil:
    """Wide enough for every code in the encoder's dictionary."""
    return max(<int>MIN_WIDTH, 64 - leading_zeros(size - 1))


cdef inline size_t codes_of_width(uint32_t size, uint32_t limit) noexcept nogil:
    """How many more codes it takes for the width to grow or the dictionary to fill."""
    return min((1U << code_width(size)) + 1, limit) - size


cdef inline Run plan_run(const Schedule* s, uint32_t size, uint32_t limit) noexcept nogil:
    if size == limit:
        return Run(code_width(size), WINDOW_CODES - s.window_codes, True)
    return Run(code_width(size), codes_of_width(size, limit), False)


cdef inline void count_run(Schedule* s, Run run, size_t codes, size_t covered) noexcept nogil:
    """Note that `codes` codes of the run stood for `covered` bytes."""
    if run.full:
        s.window_codes += codes
        s.window_bytes += covered
    else:
        s.total_bits += codes * run.width
        s.total_bytes += covered


cdef inline bint close_window(Schedule* s, unsigned width) noexcept nogil:
    """Add the window to the totals. Return whether it lowered their ratio, or saved nothing."""
    cdef uint64_t bits = s.window_codes * width
    cdef bint worse
    while s.total_bits >= HISTORY_BITS:
        s.total_bits >>= 1
        s.total_bytes >>= 1
    # A dictionary of noise sets so low a ratio that it would never fall, hence the second test.
    worse = s.window_bytes * s.total_bits < s.total_bytes * bits or 8 * s.window_bytes <= bits
    s.total_bits += bits
    s.total_bytes += s.window_bytes
    s.window_codes = s.window_bytes = 0
    return worse


cdef inline bint take_reset(Schedule* s, unsigned width) noexcept nogil:
    """Ask before each run on a full dictionary. If true, the caller must reset it."""
    cdef bint worse = s.window_codes == WINDOW_CODES and close_window(s, width)
    if s.when_full == RESET or (s.when_full == MONITOR and worse):
        s[0] = new_schedule(s.when_full)
        return True
    return False
