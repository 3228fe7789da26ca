"""What `mix` and `mix-max` share around their models: memory, priming, records and tracing."""

from math import log2

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport uint8_t
from libc.string cimport memset

from bitrill._coders.common.cpu cimport wide_allowed
from bitrill._coders.common.kernel cimport GAVE_UP, MAX_BLOCK, Kernel
from bitrill._coders.mixing.channel cimport NEWLINE, Channel, Mark
from bitrill._coders.mixing.memory cimport Arena, Layout
from bitrill._coders.common.range_coder cimport finish_encoding, start_decoding, start_encoding

cdef enum:
    MIN_MEMORY = 1 << 18
    MAX_MEMORY = 1 << 28
    # A decision costs at most 16 bits, and a byte is at most eleven decisions.
    MOST_PAYLOAD_PER_BYTE = 23


cdef class MixingKernel(Kernel):
    """A subclass provides `lay_out` and `code_block`, and keeps all that it learns in the arena."""

    def __cinit__(self, *, memory):
        if not MIN_MEMORY <= memory <= MAX_MEMORY or memory & (memory - 1):
            raise ValueError(f"memory must be a power of two from 256 KiB to 256 MiB: {memory}")
        self.memory = memory
        self.wide = wide_allowed()

    cdef void lay_out(self, Layout* layout) noexcept:
        """Carve the model's tables and set every pointer to them, changing nothing else.

        This runs again whenever the arena was copied or restored, so pointers may live in it.
        The tables' sizes are part of the format, so none may depend on the size of a struct.
        """

    cdef void code_block(self, Channel* channel) noexcept nogil:
        """Code bytes until the channel has ended."""

    @staticmethod
    def footprint(*, memory):
        return memory

    cdef int open_arena(self) except -1:
        if self.arena is None:
            self.arena = Arena(self.memory) if self.baseline is None else self.baseline.copy()
            self.attach()
        return 0

    cdef int attach(self) except -1:
        cdef Layout layout = self.arena.layout()
        self.journal = &self.arena.journal
        self.lay_out(&layout)
        if layout.left > layout.memory:  # it wrapped
            raise AssertionError("the model's tables outgrow its arena")
        return 0

    cdef int claim(self) except -1:
        Kernel.claim(self)
        try:
            self.open_arena()
        except BaseException:
            self.busy = False
            raise
        if self.left_baseline:
            self.baseline = None
        return 0

    cdef void run(self, Channel* channel) noexcept nogil:
        self.left_baseline |= not self.journal.recording
        self.code_block(channel)

    cdef Py_ssize_t write(
        self, const uint8_t* block, Py_ssize_t size, uint8_t* payload, Py_ssize_t room, Mark* marks
    ) noexcept nogil:
        cdef Channel channel
        memset(&channel, 0, sizeof(channel))
        channel.block = <uint8_t*>block
        channel.size = size
        channel.marks = marks
        start_encoding(&channel.encoder, payload, room)
        self.run(&channel)
        size = finish_encoding(&channel.encoder)
        return GAVE_UP if size < 0 else size

    cdef Py_ssize_t encode_block(
        self, const uint8_t* block, Py_ssize_t size, uint8_t* payload, Py_ssize_t room
    ) noexcept nogil:
        return self.write(block, size, payload, room, NULL)

    cdef void learn_block(self, const uint8_t* block, Py_ssize_t size) noexcept nogil:
        cdef uint8_t discarded[8]
        self.write(block, size, discarded, sizeof(discarded), NULL)

    cdef Py_ssize_t decode_block(
        self, const uint8_t* payload, Py_ssize_t size, uint8_t* block
    ) noexcept nogil:
        cdef Channel channel
        memset(&channel, 0, sizeof(channel))
        channel.decoding = True
        channel.block = block
        start_decoding(&channel.decoder, payload, size)
        self.run(&channel)
        return channel.done

    cdef int begin_record(self, Py_ssize_t most_bytes) except -1 nogil:
        if self.left_baseline:
            with gil:
                self.baseline = self.arena.copy()
            self.left_baseline = False
        self.journal.recording = True
        return 0

    cdef int undo_record(self) except -1 nogil:
        self.journal.recording = False
        with gil:
            self.arena.restore(self.baseline)
            self.attach()
        return 0

    def end_priming(self):
        if self.left_baseline:
            self.baseline, self.arena = self.arena, None
            self.left_baseline = False

    def detach(self):
        if self.baseline is not None:
            self.open_arena()
            self.baseline, self.left_baseline = None, True

    def copy(self):
        cdef MixingKernel twin = type(self)(memory=self.memory)
        twin.baseline = self.arena.copy() if self.left_baseline else self.baseline
        twin.open_arena()
        return twin

    def trace(self, const uint8_t[::1] block, /):
        """Learn a block, and return each byte's cost in bits, then that of an added end if any."""
        cdef Py_ssize_t size = block.shape[0]
        if not 1 <= size <= MAX_BLOCK:
            raise ValueError(f"a block holds 1 to {MAX_BLOCK} bytes, not {size}")
        cdef Py_ssize_t count = size + (size < MAX_BLOCK and block[size - 1] != NEWLINE)
        cdef bytearray payload = bytearray(MOST_PAYLOAD_PER_BYTE * count + 8)
        cdef Mark* marks = <Mark*>PyMem_Malloc(count * sizeof(Mark))
        if marks == NULL:
            raise MemoryError
        try:
            self.claim()
            self.write(&block[0], size, payload, len(payload), marks)
            self.busy = False
            spent = [8 * mark.written + 64 - log2(mark.range) for mark in marks[:count]]
        finally:
            PyMem_Free(marks)
        return [after - before for before, after in zip([0, *spent], spent)]
