"""Run-length coding, of bytes and of bits."""

cimport cython
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy, memset

from bitrill._coders.common.bits cimport BitReader, peek_bits, start_reading
from bitrill._coders.common.cpu cimport (
    leading_zeros, load_be64, load_le64, store_be64, trailing_zeros,
)
from bitrill._coders.common.kernel cimport GAVE_UP, MAX_BLOCK, Kernel

cdef enum:
    # A run costs two counts, so fewer repeats than this are cheaper as literals.
    FEWEST_REPEATS = 3
    # Counts are written 7 bits at a time, and none needs more than this many bytes.
    COUNT_BYTES = 3
    LONGEST_BIT_RUN = 255

cdef uint64_t EACH_BYTE = 0x0101010101010101


cdef inline const uint8_t* end_of_literals(const uint8_t* at, const uint8_t* end) noexcept nogil:
    """Just past the first byte that is repeated FEWEST_REPEATS times, or else `end`."""
    cdef uint64_t differences, zero_bytes
    cdef int ahead
    while end - at >= 8 + FEWEST_REPEATS:
        differences = 0
        for ahead in range(1, FEWEST_REPEATS + 1):
            differences |= load_le64(at) ^ load_le64(at + ahead)
        zero_bytes = (differences - EACH_BYTE) & ~differences & EACH_BYTE << 7
        if zero_bytes:
            return at + (trailing_zeros(zero_bytes) >> 3) + 1
        at += 8
    while end - at > FEWEST_REPEATS:
        at += 1
        if count_repeats(at, end) >= FEWEST_REPEATS:
            return at
    return end


cdef inline Py_ssize_t count_repeats(const uint8_t* start, const uint8_t* end) noexcept nogil:
    """How many bytes from `start` on equal the one before it."""
    cdef const uint8_t* at = start
    cdef uint8_t byte = (start - 1)[0]
    cdef uint64_t differences
    while end - at >= 8:
        differences = load_le64(at) ^ byte * EACH_BYTE
        if differences:
            return at - start + (trailing_zeros(differences) >> 3)
        at += 8
    while at < end and at[0] == byte:
        at += 1
    return at - start


cdef inline uint8_t* write_varint(uint8_t* out, Py_ssize_t value) noexcept nogil:
    while value >= 128:
        out[0] = value & 127 | 128
        out += 1
        value >>= 7
    out[0] = value
    return out + 1


cdef inline Py_ssize_t read_varint(const uint8_t** at, const uint8_t* end) noexcept nogil:
    """Return -1 if the count is cut, padded or too long."""
    cdef Py_ssize_t value = 0, index
    for index in range(min(end - at[0], <Py_ssize_t>COUNT_BYTES)):
        value |= (at[0][index] & 127) << 7 * index
        if at[0][index] < 128:
            at[0] += index + 1
            return value if index == 0 or value >> 7 * index else -1
    return -1


cdef struct Step:
    Py_ssize_t literals, repeats, coded_size


cdef inline Step write_step(const uint8_t* at, const uint8_t* end, uint8_t* payload) noexcept nogil:
    """Code the literals from `at` on, and the run that ends them."""
    cdef Step step
    step.literals = end_of_literals(at, end) - at
    step.repeats = count_repeats(at + step.literals, end)
    cdef uint8_t* out = write_varint(payload, step.literals - 1)
    memcpy(out, at, step.literals)
    out += step.literals
    if step.repeats:
        out = write_varint(out, step.repeats - FEWEST_REPEATS)
    step.coded_size = out - payload
    return step


@cython.final
cdef class ByteRuns(Kernel):
    """Literal bytes, then how often the last of them is repeated, and so on."""

    def __cinit__(self):
        self.nanos_per_byte = 2

    @staticmethod
    def footprint():
        return 1024

    cdef Py_ssize_t encode_block(
        self, const uint8_t* block, Py_ssize_t size, uint8_t* payload, Py_ssize_t room
    ) noexcept nogil:
        # The room is ample: only a step of more than 128 bytes can grow, and then by a byte or two.
        cdef Py_ssize_t done = 0, written = 0
        cdef Step step
        while done < size:
            step = write_step(block + done, block + size, payload + written)
            done += step.literals + step.repeats
            written += step.coded_size
        return written if written < size else GAVE_UP

    cdef Py_ssize_t decode_block(
        self, const uint8_t* payload, Py_ssize_t size, uint8_t* block
    ) noexcept nogil:
        cdef const uint8_t* end = payload + size
        cdef Py_ssize_t done = 0, count
        while payload < end:
            count = read_varint(&payload, end) + 1
            if count == 0:
                return self.fail("a count is cut, padded or too long")
            if count > end - payload:
                return self.fail("it ends inside its literals")
            if count > MAX_BLOCK - done:
                return self.fail("it holds more than a block")
            memcpy(block + done, payload, count)
            payload += count
            done += count
            if payload == end:
                break
            count = read_varint(&payload, end) + FEWEST_REPEATS
            if count < FEWEST_REPEATS:
                return self.fail("a count is cut, padded or too long")
            if count > MAX_BLOCK - done:
                return self.fail("it holds more than a block")
            memset(block + done, block[done - 1], count)
            done += count
        return done

    def trace(self, bytes block not None, /):
        cdef const uint8_t* start = block
        cdef bytearray payload = bytearray(len(block) + 32)
        cdef Py_ssize_t done = 0
        cdef Step step
        steps = []
        while done < len(block):
            step = write_step(start + done, start + len(block), payload)
            steps.append((block[done:done + step.literals], step.repeats, step.coded_size))
            done += step.literals + step.repeats
        return steps


cdef inline uint8_t* write_bit_run(uint8_t* out, Py_ssize_t run) noexcept nogil:
    while run > LONGEST_BIT_RUN:
        out[0] = LONGEST_BIT_RUN
        out[1] = 0
        out += 2
        run -= LONGEST_BIT_RUN
    out[0] = run
    return out + 1


cdef Py_ssize_t write_bit_runs(
    const uint8_t* block, Py_ssize_t size, uint8_t* payload, Py_ssize_t enough
) noexcept nogil:
    """Stop soon after `enough` counts: at most 64 later, and two for each 255 bits of one run."""
    cdef uint8_t* out = payload
    cdef Py_ssize_t run_start = 0, place
    cdef uint64_t word, changes, last_bit = 0
    cdef BitReader r
    start_reading(&r, block, size)
    while r.position < 8 * size and out - payload < enough:
        word = peek_bits(&r)
        changes = word ^ (word >> 1 | last_bit << 63)
        last_bit = word & 1
        while changes:
            place = leading_zeros(changes)
            changes ^= <uint64_t>1 << (63 - place)
            place += r.position
            if place < 8 * size:
                out = write_bit_run(out, place - run_start)
                run_start = place
        r.position += 64
    if out - payload < enough:
        out = write_bit_run(out, 8 * size - run_start)
    return out - payload


@cython.final
cdef class BitRuns(Kernel):
    """The lengths of the runs of zeros and of ones in turn, a byte each, from a run of zeros."""

    @staticmethod
    def footprint():
        return 1024

    cdef Py_ssize_t encode_block(
        self, const uint8_t* block, Py_ssize_t size, uint8_t* payload, Py_ssize_t room
    ) noexcept nogil:
        cdef Py_ssize_t written = write_bit_runs(block, size, payload, size)
        return written if written < size else GAVE_UP

    cdef Py_ssize_t decode_block(
        self, const uint8_t* payload, Py_ssize_t size, uint8_t* block
    ) noexcept nogil:
        cdef Py_ssize_t bits = 0, place = 0, index
        cdef uint64_t word, last_bit = 0
        cdef int shift
        for index in range(size):
            bits += payload[index]
        if bits % 8:
            return self.fail("its runs do not add up to whole bytes")
        if bits > 8 * MAX_BLOCK:
            return self.fail("it holds more than a block")

        # Mark where each run ends. A bit is then the parity of the marks up to it.
        memset(block, 0, bits // 8 + 8)
        for index in range(size):
            place += payload[index]
            block[place >> 3] ^= 128 >> (place & 7)
        for index in range(0, bits // 8, 8):
            word = load_be64(block + index)
            for shift in range(6):
                word ^= word >> (1 << shift)
            word ^= -last_bit
            store_be64(block + index, word)
            last_bit = word & 1
        return bits // 8

    def trace(self, bytes block not None, /):
        cdef bytearray counts = bytearray(8 * len(block) + 1)
        return bytes(counts[:write_bit_runs(block, len(block), counts, len(counts))])
