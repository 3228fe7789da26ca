"""The file format of Unix compress, over the same LZW loops as `lzw`. Neither class does I/O."""

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.stdint cimport uint8_t, uint32_t

from bitrill._coders.lzw.codes cimport (
    SPILL_BYTES,
    CodeReader,
    CodeWriter,
    bits_left,
    peek_code,
    put_code,
    read_run,
    size_at_encoder,
    write_run,
)
from bitrill._coders.lzw.dictionary cimport (
    LITERALS,
    NO_CODE,
    Dictionary,
    close_dictionary,
    dictionary_bytes,
    open_dictionary,
    shrink_dictionary,
)
from bitrill._coders.lzw.schedule cimport (
    MIN_WIDTH,
    RESET,
    Run,
    Schedule,
    code_width,
    codes_of_width,
    count_run,
    new_schedule,
    plan_run,
    take_reset,
    when_full_named,
)

from threading import Lock

from bitrill._errors import CorruptDataError, ReservedValueError, TruncatedError, UnknownFormatError

MAGIC = b"\x1f\x9d"

cdef enum:
    HEADER_BYTES = 3
    BLOCK_MODE = 0x80  # the file may use CLEAR
    RESERVED_FLAGS = 0x60
    MAX_BITS_MASK = 0x1F
    MAX_WIDTH = 16
    CLEAR = 256
    # Codes travel in groups. A change of width pads the open group.
    GROUP_CODES = 8
    # The most bytes coded or expanded in one step. No phrase is longer.
    STEP_BYTES = 1 << MAX_WIDTH
    # How many codes it takes to tell the two kinds of 9-bit file apart. Zeros tell nothing.
    TELLING_CODES = 48
    MOST_CODES_AHEAD = 2048

cdef enum NineBitKind:
    UNDECIDED
    STAYS_NARROW
    WIDENS


cdef class ZWriter:
    cdef Dictionary dictionary
    cdef Schedule schedule
    cdef CodeWriter writer
    cdef size_t codes_since_clear
    cdef bytes header  # empty once it is written
    cdef bint finished
    cdef object lock

    def __cinit__(self, max_bits=16, when_full="monitor"):
        open_dictionary(&self.dictionary, max_bits, CLEAR + 1)
        self.schedule = new_schedule(when_full_named(when_full))
        if max_bits == MIN_WIDTH:
            # Readers disagree on the width once a 9-bit dictionary is full, so never show them one.
            self.schedule.when_full = RESET
        self.writer.match = NO_CODE
        self.header = MAGIC + bytes([BLOCK_MODE | max_bits])
        self.lock = Lock()

    def __dealloc__(self):
        close_dictionary(&self.dictionary)

    cdef void clear(self) noexcept nogil:
        # No other change of width needs padding: each comes after a whole number of groups.
        put_code(&self.writer, CLEAR, self.dictionary.max_bits)
        for _ in range(GROUP_CODES - 1 - self.codes_since_clear % GROUP_CODES):
            put_code(&self.writer, 0, self.dictionary.max_bits)
        self.codes_since_clear = 0
        shrink_dictionary(&self.dictionary, CLEAR + 1)

    cdef void encode(self, const uint8_t* data, size_t size) noexcept nogil:
        cdef Dictionary* d = &self.dictionary
        cdef CodeWriter* w = &self.writer
        cdef const uint8_t* start
        cdef size_t codes
        cdef Run run
        w.at = data
        w.end = data + size
        while w.at < w.end:
            if d.size == d.limit and take_reset(&self.schedule, d.max_bits):
                self.clear()
            run = plan_run(&self.schedule, d.size, d.limit)
            start = w.at
            codes = write_run(d, w, run.width, run.most)
            count_run(&self.schedule, run, codes, w.at - start)
            self.codes_since_clear += codes

    cdef bytes take_header(self):
        if self.finished:
            raise ValueError("the .Z file is already finished")
        header, self.header = self.header, b""
        return header

    cdef bytes encode_all(self, const uint8_t* data, size_t left):
        cdef size_t size = min(left, <size_t>STEP_BYTES)
        # At most two bytes for each byte, and a padded CLEAR for each 255 codes.
        cdef bytearray packed = bytearray(3 * size + 32)
        cdef uint8_t* out = packed
        parts = [self.take_header()]
        while left:
            self.writer.out = out
            with nogil:
                self.encode(data, size)
            parts.append(out[:self.writer.out - out])
            data += size
            left -= size
            size = min(left, size)
        return b"".join(parts)

    def write(self, data, /):
        cdef Py_buffer view
        PyObject_GetBuffer(data, &view, PyBUF_SIMPLE)
        try:
            with self.lock:
                return self.encode_all(<uint8_t*>view.buf, view.len)
        finally:
            PyBuffer_Release(&view)

    def finish(self):
        cdef uint8_t[8] packed
        cdef CodeWriter* w = &self.writer
        with self.lock:
            header = self.take_header()
            self.finished = True
            if w.match == NO_CODE:
                return header
            w.out = packed
            put_code(w, w.match, code_width(self.dictionary.size))
            return packed[:w.out - packed + (w.count != 0)]


cdef bint only_zeros_left(const CodeReader* r) noexcept nogil:
    """Fewer bits than a code's must be left."""
    return bits_left(r) == 0 or peek_code(r, bits_left(r)) == 0


cdef NineBitKind nine_bit_kind(CodeReader ahead, bint has_ended) noexcept nogil:
    """Once a 9-bit dictionary is full, older writers go on with 10 bits, the top one always 0."""
    cdef uint32_t code = 1, codes = 0, telling = 0
    while codes < MOST_CODES_AHEAD and bits_left(&ahead) > MIN_WIDTH:
        code = peek_code(&ahead, MIN_WIDTH + 1)
        if code >> MIN_WIDTH:
            return STAYS_NARROW
        ahead.position += MIN_WIDTH + 1
        codes += 1
        telling += code != 0
        if telling == TELLING_CODES or (code == CLEAR and telling > GROUP_CODES):
            return WIDENS
    if codes < MOST_CODES_AHEAD and not has_ended:
        return UNDECIDED
    if codes >= TELLING_CODES or telling > GROUP_CODES:
        return WIDENS if telling > 1 else STAYS_NARROW
    if ahead.position > 8 * ahead.size or not only_zeros_left(&ahead):
        return STAYS_NARROW
    return WIDENS if bits_left(&ahead) < 8 or code == 0 else STAYS_NARROW


cdef class ZReader:
    cdef Dictionary dictionary  # opened by the header
    cdef CodeReader reader
    cdef bint block_mode
    cdef NineBitKind kind
    cdef unsigned width
    cdef size_t codes_at_width
    cdef bint after_clear
    cdef bytearray input
    cdef bytes output  # expanded, and from `handed_out` on not yet returned
    cdef Py_ssize_t handed_out
    cdef bint starved  # the input holds no further whole code
    cdef object fault
    cdef object lock

    def __cinit__(self):
        self.reader.previous = NO_CODE
        self.width = MIN_WIDTH
        self.input = bytearray()
        self.output = b""
        self.starved = True
        self.lock = Lock()

    def __dealloc__(self):
        close_dictionary(&self.dictionary)

    @staticmethod
    def footprint():
        return ZReader.__basicsize__ + dictionary_bytes(MAX_WIDTH) + 3 * STEP_BYTES

    @property
    def needs_input(self):
        return self.starved and self.handed_out == len(self.output)

    cdef int read_header(self) except -1:
        if not MAGIC.startswith(self.input[:len(MAGIC)]):
            raise UnknownFormatError("not a Unix .Z file: it does not start with 1f 9d")
        if len(self.input) < HEADER_BYTES:
            return 0
        flags = self.input[HEADER_BYTES - 1]
        max_bits = flags & MAX_BITS_MASK
        if flags & RESERVED_FLAGS:
            raise ReservedValueError(f"the .Z header sets a reserved flag: {flags:#04x}")
        if not MIN_WIDTH <= max_bits <= MAX_WIDTH:
            raise ReservedValueError(f"the .Z header asks for {max_bits}-bit codes, not 9 to 16")
        self.block_mode = flags & BLOCK_MODE != 0
        open_dictionary(&self.dictionary, max_bits, LITERALS + self.block_mode)
        self.reader.position = 8 * HEADER_BYTES
        return 0

    cdef size_t padding(self) noexcept nogil:
        return -self.codes_at_width % GROUP_CODES * self.width

    cdef void change_width(self, unsigned width) noexcept nogil:
        self.reader.position += self.padding()
        self.codes_at_width = 0
        self.width = width

    cdef NineBitKind kind_ahead(self, bint has_ended) noexcept nogil:
        cdef CodeReader ahead = self.reader
        ahead.position += self.padding()
        return nine_bit_kind(ahead, has_ended)

    cdef unsigned next_width(self) noexcept nogil:
        """0 if it takes more input to tell."""
        cdef const Dictionary* d = &self.dictionary
        if d.max_bits > MIN_WIDTH or d.size < d.limit:
            return code_width(size_at_encoder(d, &self.reader))
        if self.kind == UNDECIDED:
            self.kind = self.kind_ahead(False)
        return 0 if self.kind == UNDECIDED else MIN_WIDTH + (self.kind == WIDENS)

    cdef bint decode(self) noexcept nogil:
        """Expand until the input or the room runs out. Return false at an undefined code."""
        cdef Dictionary* d = &self.dictionary
        cdef CodeReader* r = &self.reader
        cdef size_t codes, done
        cdef unsigned width
        cdef uint32_t code
        while True:
            width = self.next_width()
            if width and width != self.width:
                self.change_width(width)
            codes = bits_left(r) // width if width else 0
            self.starved = codes == 0
            if self.starved:
                return True
            if d.size < d.limit:
                codes = min(codes, max(<size_t>1, codes_of_width(size_at_encoder(d, r), d.limit)))
            done = read_run(d, r, self.width, codes)
            self.codes_at_width += done
            self.after_clear = False
            if done == codes:
                continue
            code = peek_code(r, self.width)
            if code != CLEAR or not self.block_mode:
                return code < size_at_encoder(d, r)
            r.position += self.width
            r.previous = NO_CODE
            self.codes_at_width += 1
            self.change_width(MIN_WIDTH)
            self.after_clear = True
            shrink_dictionary(d, CLEAR + 1)

    cdef int expand_step(self) except -1:
        cdef CodeReader* r = &self.reader
        cdef bytes room = PyBytes_FromStringAndSize(NULL, STEP_BYTES + SPILL_BYTES)
        cdef uint8_t* out = <uint8_t*>PyBytes_AS_STRING(room)
        cdef size_t used
        cdef bint valid
        r.out = out
        r.out_end = out + STEP_BYTES
        with nogil:
            valid = self.decode()
        if not valid:
            raise CorruptDataError("damaged .Z file: a code is not in the dictionary")
        self.output = out[:r.out - out]
        self.handed_out = 0
        used = min(r.position // 8, r.size)
        del self.input[:used]  # a bytearray drops its front in constant time
        r.position -= 8 * used
        r.data = self.input
        r.size -= used
        return 0

    cdef bytes expand(self, Py_ssize_t wanted):
        cdef Py_ssize_t size
        if self.dictionary.limit == 0:
            self.read_header()
            if self.dictionary.limit == 0:
                self.starved = True
                return b""
        parts = []
        while wanted != 0 and not self.needs_input:
            if self.handed_out == len(self.output):
                self.expand_step()
            size = min(wanted, len(self.output) - self.handed_out)
            parts.append(self.output[self.handed_out:self.handed_out + size])
            self.handed_out += size
            wanted -= size
        return b"".join(parts)

    def read(self, data, /, max_length=-1):
        wanted = max_length if 0 <= max_length < PY_SSIZE_T_MAX else PY_SSIZE_T_MAX
        with self.lock:
            if self.fault is not None:
                raise self.fault
            buffered = len(self.input)
            self.input += data
            self.reader.data, self.reader.size = self.input, len(self.input)
            self.starved &= len(self.input) == buffered
            try:
                return self.expand(wanted)
            except (CorruptDataError, ReservedValueError, UnknownFormatError) as fault:
                self.fault = fault
                raise

    def end_input(self, certain=True):
        with self.lock:
            if self.dictionary.limit and not self.next_width():
                kind = self.kind_ahead(True)
                tells = bits_left(&self.reader) > MIN_WIDTH and not self.input.endswith(b"\0\0")
                if certain or (kind == WIDENS and tells):
                    self.kind = kind
                    self.starved = False

    def finish(self):
        self.end_input()
        with self.lock:
            if self.fault is not None:
                raise self.fault
            if self.dictionary.limit == 0:
                raise TruncatedError("the .Z file ends inside its header")
            if not self.needs_input:
                raise ValueError("the .Z file has output that was not read")
            is_padded = bits_left(&self.reader) < 8 or only_zeros_left(&self.reader)
            if self.after_clear or not is_padded:
                raise TruncatedError("the .Z file is cut short: its last code is missing")
