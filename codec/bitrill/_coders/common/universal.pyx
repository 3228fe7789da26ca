"""Universal codes for the integers from 1 to 2**64 - 1."""

cimport cython
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from libc.stdint cimport UINT64_MAX, uint8_t, uint64_t

from bitrill._coders.common.bits cimport (
    BitReader, BitWriter, bits_written, finish_bits, peek_bits, read_bits, start_reading,
    start_writing, write_bits,
)
from bitrill._coders.common.cpu cimport leading_zeros, trailing_zeros

from bitrill._errors import CorruptDataError, TruncatedError

cdef enum:
    # No codeword is longer: gamma's longest has 127 bits.
    CODEWORD_BYTES = 16
    HIGHEST_ORDER = 16
    # The Fibonacci code of order 2 needs the most, 91.
    MOST_DIGITS = 92
    # Values coded between two visits to Python.
    BATCH = 2048
    # The bits of a peek that are examined at once.
    STRIDE = 40

ORDERS = range(2, HIGHEST_ORDER + 1)


cdef inline void write_wide(BitWriter* w, uint64_t value, unsigned width) noexcept nogil:
    """Write the low 0 to 64 bits of `value`."""
    if width > 32:
        write_bits(w, value >> 32 & ((<uint64_t>1 << (width - 32)) - 1), width - 32)
        width = 32
    write_bits(w, value & ((<uint64_t>1 << width) - 1), width)


cdef inline uint64_t read_after_leading_one(BitReader* r, unsigned width) noexcept nogil:
    """The value whose binary digits are a one and then the next 0 to 63 bits."""
    cdef uint64_t value = 1
    if width > 32:
        value = value << (width - 32) | read_bits(r, width - 32)
        width = 32
    return value << width | read_bits(r, width)


cdef class UniversalCode:
    cdef void write(self, BitWriter* w, uint64_t value) noexcept nogil:
        pass

    cdef uint64_t read(self, BitReader* r) noexcept nogil:
        """Return 0 for a value beyond 64 bits. A codeword that is cut takes `r` past its end."""
        return 0

    def codeword(self, uint64_t value, /):
        cdef uint8_t[CODEWORD_BYTES + 8] out
        cdef BitWriter w
        if value == 0:
            raise ValueError("0 has no codeword")
        start_writing(&w, out, sizeof(out))
        self.write(&w, value)
        length = bits_written(&w)
        return int.from_bytes(out[:finish_bits(&w)]) >> (-length & 7), length

    def pack(self, const uint64_t[::1] values, /):
        cdef Py_ssize_t index, room = values.shape[0] * CODEWORD_BYTES + 8
        cdef uint8_t* out = <uint8_t*>PyMem_RawMalloc(room)
        cdef BitWriter w
        cdef uint64_t value = 1
        if out == NULL:
            raise MemoryError
        try:
            with nogil:
                start_writing(&w, out, room)
                for index in range(values.shape[0]):
                    value = values[index]
                    if value == 0:
                        break
                    self.write(&w, value)
            if value == 0:
                raise ValueError(f"value {index} is 0, but these codes start at 1")
            return out[:finish_bits(&w)]
        finally:
            PyMem_RawFree(out)

    def unpack(self, const uint8_t[::1] data, bint strict, /):
        cdef uint64_t[BATCH] batch
        cdef Py_ssize_t end = 8 * data.shape[0], count = BATCH, start = 0, index
        cdef BitReader r
        cdef list values = []
        start_reading(&r, &data[0] if end else NULL, data.shape[0])
        while True:
            with nogil:
                for count in range(BATCH + 1):
                    start = r.position
                    if count == BATCH:
                        break
                    batch[count] = self.read(&r)
                    if batch[count] == 0 or r.position > end:
                        break
            for index in range(count):
                values.append(batch[index])
            if r.position > end:
                break
            if strict and count < BATCH:
                raise CorruptDataError(f"value {len(values)} does not fit in 64 bits")
        r.position = start
        if strict and (end - start >= 8 or peek_bits(&r)):
            raise TruncatedError(f"the data ends inside value {len(values)}")
        return values


cdef inline uint64_t read_gamma(BitReader* r) noexcept nogil:
    cdef unsigned zeros = 0, more = STRIDE
    while more == STRIDE and zeros < 64:
        more = leading_zeros(peek_bits(r) | <uint64_t>1 << (63 - STRIDE))
        zeros += more
        r.position += more
    r.position += 1
    return read_after_leading_one(r, zeros) if zeros < 64 else 0


@cython.final
cdef class GammaCode(UniversalCode):
    """A zero for each binary digit but the first, then the digits."""

    cdef void write(self, BitWriter* w, uint64_t value) noexcept nogil:
        cdef unsigned digits = bit_length(value)
        if digits <= 28:
            write_count(w, value)
        else:
            write_wide(w, 0, digits - 1)
            write_wide(w, value, digits)

    cdef uint64_t read(self, BitReader* r) noexcept nogil:
        return read_gamma(r)


@cython.final
cdef class DeltaCode(UniversalCode):
    """The gamma code of the number of binary digits, then each digit but the first."""

    cdef void write(self, BitWriter* w, uint64_t value) noexcept nogil:
        write_count(w, bit_length(value))
        write_wide(w, value, bit_length(value) - 1)

    cdef uint64_t read(self, BitReader* r) noexcept nogil:
        cdef uint64_t digits = read_gamma(r)
        return read_after_leading_one(r, digits - 1) if 1 <= digits <= 64 else 0


@cython.final
cdef class FibonacciCode(UniversalCode):
    """Apostolico and Fraenkel's code: a codeword ends at its first run of `order` ones.

    That run alone is 1. Any other value is some digits, a zero and the run. The digits, lightest
    first, spell in Fibonacci numbers how far the value is from the least one with as many digits.
    """

    cdef int order, most_digits
    cdef uint64_t[MOST_DIGITS] weights
    cdef uint64_t[MOST_DIGITS] least  # by the number of digits
    cdef uint8_t[65] fewest_digits  # by the value's bit length

    def __init__(self, int order=2):
        if order not in ORDERS:
            raise ValueError(f"no Fibonacci code of order {order}")
        self.order = order
        weights, least = [], 2
        while least <= UINT64_MAX:
            digits = self.most_digits = len(weights)
            weights.append(sum(weights[max(digits - order, 0):]) + (digits < order))
            self.weights[digits] = min(weights[digits], <object>UINT64_MAX)
            self.least[digits] = least
            for width in range((least - 1).bit_length() + 1, 65):
                self.fewest_digits[width] = digits
            least += weights[digits]

    cdef void write(self, BitWriter* w, uint64_t value) noexcept nogil:
        cdef int digits = self.fewest_digits[bit_length(value)], place
        cdef uint64_t[2] words  # the digits, from the top of the first word down
        cdef uint64_t digit
        if value > 1:
            while digits < self.most_digits and self.least[digits + 1] <= value:
                digits += 1
            value -= self.least[digits]
            words[0] = words[1] = 0
            for place in range(digits - 1, -1, -1):
                digit = value >= self.weights[place]
                value -= self.weights[place] & -digit
                words[place >> 6] |= digit << (63 - (place & 63))
            if digits > 64:
                write_wide(w, words[0], 64)
                words[0] = words[1]
                digits -= 64
            write_wide(w, words[0] >> (-digits & 63), digits)
            write_bits(w, 0, 1)
        write_bits(w, (1 << self.order) - 1, self.order)

    cdef uint64_t read(self, BitReader* r) noexcept nogil:
        cdef Py_ssize_t start = r.position, digits, place
        cdef uint64_t window, runs = 0, value, weight
        cdef int shift
        while runs == 0:
            if r.position > 8 * r.size:
                return 0
            window = peek_bits(r)
            runs = window & ~(UINT64_MAX >> STRIDE)
            for shift in range(1, self.order):
                runs &= window << shift
            r.position += leading_zeros(runs) if runs else STRIDE
        digits = r.position - start - 1
        if digits < 0 or digits > self.most_digits:
            r.position += self.order
            return digits < 0

        r.position = start
        value = self.least[digits]
        place = 0
        while place < digits:
            shift = min(digits - place, <Py_ssize_t>STRIDE)
            window = read_bits(r, shift)
            place += shift
            while window and value:
                weight = self.weights[place - 1 - trailing_zeros(window)]
                value = value + weight if weight <= UINT64_MAX - value else 0
                window &= window - 1
        r.position += 1 + self.order
        return value
