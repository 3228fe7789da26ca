"""Lempel-Ziv-Welch in blocks. Both ends work out each reset, so no code is reserved."""

from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memcpy

from bitrill._coders.common.cpu cimport load_le16
from bitrill._coders.common.kernel cimport MAX_BLOCK, Kernel
from bitrill._coders.lzw.codes cimport (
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
    WINDOW_CODES,
    Run,
    Schedule,
    count_run,
    new_schedule,
    plan_run,
    take_reset,
    when_full_named,
)

cdef enum:
    # Room for the codes of one run of at most WINDOW_CODES, when nobody will read them.
    SCRATCH_BYTES = 2 * WINDOW_CODES + 8


cdef inline CodeWriter block_writer(
    const uint8_t* block, Py_ssize_t size, uint8_t* out
) noexcept nogil:
    return CodeWriter(at=block, end=block + size, match=NO_CODE, out=out, pending=0, count=0)


cdef class Lzw(Kernel):
    cdef Dictionary dictionary
    cdef Schedule schedule
    cdef uint32_t kept  # a reset keeps the codes below this: the literals and the primed entries
    cdef Schedule schedule_before_record
    cdef uint32_t kept_before_record
    cdef str when_full

    def __cinit__(self, *, max_bits=16, when_full="monitor"):
        self.when_full = when_full
        self.schedule = new_schedule(when_full_named(when_full))
        open_dictionary(&self.dictionary, max_bits, LITERALS)
        self.kept = LITERALS

    def __dealloc__(self):
        close_dictionary(&self.dictionary)

    @staticmethod
    def footprint(*, max_bits=16, when_full="monitor"):
        return Lzw.__basicsize__ + dictionary_bytes(max_bits)

    cdef bint reset_if_due(self, uint32_t size) noexcept nogil:
        if size == self.dictionary.limit and take_reset(&self.schedule, self.dictionary.max_bits):
            shrink_dictionary(&self.dictionary, self.kept)
            return True
        return False

    cdef Run encode_run(self, CodeWriter* w, size_t most) noexcept nogil:
        cdef const uint8_t* start = w.at
        self.reset_if_due(self.dictionary.size)
        cdef Run run = plan_run(&self.schedule, self.dictionary.size, self.dictionary.limit)
        cdef size_t codes = write_run(&self.dictionary, w, run.width, min(run.most, most))
        if w.match != NO_CODE:
            put_code(w, w.match, run.width)
            codes += 1
        count_run(&self.schedule, run, codes, w.at - start)
        return run

    cdef Py_ssize_t encode_block(
        self, const uint8_t* block, Py_ssize_t size, uint8_t* payload, Py_ssize_t room
    ) noexcept nogil:
        # A code covers at least one byte with at most two, so the room is always enough.
        cdef CodeWriter w = block_writer(block, size, payload)
        while w.at < w.end:
            self.encode_run(&w, MAX_BLOCK)
        return w.out - payload + (w.count != 0)

    cdef void learn_block(self, const uint8_t* block, Py_ssize_t size) noexcept nogil:
        cdef uint8_t[SCRATCH_BYTES] scratch
        cdef CodeWriter w = block_writer(block, size, scratch)
        while w.at < w.end:
            w.out = scratch
            self.encode_run(&w, WINDOW_CODES)

    cdef Py_ssize_t decode_block(
        self, const uint8_t* payload, Py_ssize_t size, uint8_t* block
    ) noexcept nogil:
        cdef Dictionary* d = &self.dictionary
        cdef CodeReader r = CodeReader(
            data=payload, size=size, position=0, previous=NO_CODE,
            out=block, out_end=block + MAX_BLOCK,
        )
        cdef const uint8_t* start
        cdef size_t codes
        cdef Run run
        # Padding is shorter than any code, so the payload's length marks the end.
        while bits_left(&r) >= 8:
            if self.reset_if_due(size_at_encoder(d, &r)):
                r.previous = NO_CODE
            run = plan_run(&self.schedule, size_at_encoder(d, &r), d.limit)
            codes = min(run.most, bits_left(&r) // run.width)
            if codes == 0:
                return self.fail("it ends inside a code")
            start = r.out
            if read_run(d, &r, run.width, codes) < codes:
                if peek_code(&r, run.width) >= size_at_encoder(d, &r):
                    return self.fail("a code is not in the dictionary")
                return self.fail("it expands to more than a block")
            count_run(&self.schedule, run, codes, r.out - start)
        if peek_code(&r, bits_left(&r)) != 0:
            return self.fail("its padding is not zero")
        return r.out - block

    cdef int begin_record(self, Py_ssize_t most_bytes) except -1 nogil:
        self.schedule_before_record = self.schedule
        self.kept_before_record = self.kept
        self.kept = self.dictionary.size
        return 0

    cdef int undo_record(self) except -1 nogil:
        shrink_dictionary(&self.dictionary, self.kept)
        self.kept = self.kept_before_record
        self.schedule = self.schedule_before_record
        return 0

    cdef bint prime_block(self, const uint8_t* block, Py_ssize_t size) noexcept nogil:
        # A quarter of the dictionary stays free for the phrases of the stream or record itself.
        cdef uint32_t most = self.dictionary.limit // 4 * 3
        cdef uint8_t[SCRATCH_BYTES] scratch
        cdef CodeWriter w = block_writer(block, size, scratch)
        while w.at < w.end and self.dictionary.size < most:
            w.out = scratch
            self.encode_run(&w, min(<uint32_t>WINDOW_CODES, most - self.dictionary.size))
        return self.dictionary.size < most

    def end_priming(self):
        self.kept = self.dictionary.size
        self.schedule = new_schedule(self.schedule.when_full)

    def copy(self):
        cdef const Dictionary* d = &self.dictionary
        cdef Lzw twin = Lzw(max_bits=d.max_bits, when_full=self.when_full)
        memcpy(
            twin.dictionary.links + LITERALS,
            d.links + LITERALS,
            (d.size - LITERALS) * sizeof(uint32_t),
        )
        twin.dictionary.size = d.size
        twin.kept = self.kept
        twin.schedule = self.schedule
        return twin

    def trace(self, bytes block not None, /):
        cdef uint8_t[8] packed
        cdef CodeWriter w = block_writer(block, len(block), packed)
        cdef const uint8_t* start
        cdef bint was_reset
        cdef Run run
        steps = []
        self.claim()
        try:
            while w.at < w.end:
                start = w.at
                w = block_writer(start, w.end - start, packed)
                was_reset = self.reset_if_due(self.dictionary.size)
                run = self.encode_run(&w, 1)
                entry = None if run.full or w.at == w.end else self.dictionary.size - 1
                steps.append((was_reset, w.at - start, load_le16(packed), run.width, entry))
        finally:
            self.busy = False
        return steps
