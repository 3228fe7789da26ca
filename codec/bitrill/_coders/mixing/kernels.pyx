"""The C core's coders as kernels. A subclass only names its coder."""

from math import log2

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport uint8_t

from bitrill._coders.common.cpu cimport simd_allowed
from bitrill._coders.common.kernel cimport GAVE_UP, MAX_BLOCK, Kernel
from bitrill._coders.mixing cimport core
from bitrill._coders.mixing.arena cimport Arena

cdef enum:
    # A decision costs at most 16 bits, and a byte is at most sixteen decisions.
    MOST_PAYLOAD_PER_BYTE = 32

cdef bint HAS_VECTORS = core.rill_cpu_has_vectors()


cdef inline core.Model* model_in(Arena arena) noexcept nogil:
    return NULL if arena is None else <core.Model*>arena.start


cdef Arena new_model(const core.Coder* coder, size_t memory, unsigned flags):
    cdef Arena arena = Arena(core.rill_state_size(coder, memory))
    if arena.is_zeroed:
        flags |= core.MODEL_ZEROED
    with nogil:
        core.rill_state_init(arena.start, coder, memory, flags)
    return arena


cdef Arena copy_model(Arena original):
    cdef Arena arena = Arena(original.size)
    with nogil:
        core.rill_state_copy(arena.start, model_in(original))
    return arena


cdef class MixingKernel(Kernel):
    """It holds one model of `memory` bytes, journal included, and for records a shared baseline."""

    cdef const core.Coder* coder
    cdef size_t memory
    cdef unsigned flags
    cdef Arena arena  # None until it is needed
    # What a record is undone to, with None for a new model. Never written, so twins share it.
    cdef Arena baseline
    cdef bint left_baseline
    cdef bint in_record

    def __init__(self, *, size_t memory):
        if not core.rill_state_size(self.coder, memory):
            bounds = f"{self.coder.least_memory} to {self.coder.most_memory}"
            raise ValueError(f"memory must be a power of two from {bounds}, not {memory}")
        self.memory = memory
        self.flags = core.MODEL_VECTORS if HAS_VECTORS and simd_allowed() else 0

    @staticmethod
    def footprint(*, memory):
        return memory

    cdef int open_arena(self) except -1:
        if self.arena is None and self.baseline is None:
            self.arena = new_model(self.coder, self.memory, self.flags)
        elif self.arena is None:
            self.arena = copy_model(self.baseline)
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

    cdef core.Model* moving_model(self) noexcept nogil:
        self.left_baseline |= not self.in_record
        return model_in(self.arena)

    cdef Py_ssize_t encode_block(
        self, const uint8_t* block, Py_ssize_t size, uint8_t* payload, Py_ssize_t room
    ) noexcept nogil:
        cdef size_t written = core.rill_model_encode(
            self.moving_model(), block, size, payload, room, NULL
        )
        return GAVE_UP if written == core.NO_ROOM else <Py_ssize_t>written

    cdef Py_ssize_t decode_block(
        self, const uint8_t* payload, Py_ssize_t size, uint8_t* block
    ) noexcept nogil:
        cdef size_t done = core.rill_model_decode(
            self.moving_model(), payload, size, block, MAX_BLOCK
        )
        return MAX_BLOCK + 1 if done == core.NO_ROOM else <Py_ssize_t>done

    cdef void learn_block(self, const uint8_t* block, Py_ssize_t size) noexcept nogil:
        core.rill_model_learn(self.moving_model(), block, size)

    cdef int keep_baseline(self) except -1 with gil:
        self.baseline, self.left_baseline = copy_model(self.arena), False
        return 0

    cdef int begin_record(self, Py_ssize_t most_bytes) except -1 nogil:
        if self.left_baseline:
            self.keep_baseline()
        self.in_record = True
        core.rill_model_begin_record(model_in(self.arena))
        return 0

    cdef int undo_record(self) except -1 nogil:
        self.in_record = False
        core.rill_model_undo_record(model_in(self.arena), model_in(self.baseline))
        return 0

    def end_priming(self):
        if self.left_baseline:
            self.baseline, self.arena, self.left_baseline = self.arena, None, False

    def detach(self):
        if self.baseline is not None:
            self.open_arena()
            self.baseline, self.left_baseline = None, True

    def copy(self):
        cdef MixingKernel twin = type(self)(memory=self.memory)
        twin.baseline = copy_model(self.arena) if self.left_baseline else self.baseline
        twin.open_arena()
        return twin

    def trace(self, const uint8_t[::1] block, /):
        cdef Py_ssize_t size = block.shape[0]
        if not 1 <= size <= MAX_BLOCK:
            raise ValueError(f"a block holds 1 to {MAX_BLOCK} bytes, not {size}")
        cdef bytearray payload = bytearray(MOST_PAYLOAD_PER_BYTE * (size + 1) + 8)
        cdef core.Mark* marks = <core.Mark*>PyMem_Malloc((size + 1) * sizeof(core.Mark))
        if marks == NULL:
            raise MemoryError
        marks[size].range = 0  # unless an end is added
        try:
            self.claim()
            core.rill_model_encode(
                self.moving_model(), &block[0], size, payload, len(payload), marks
            )
            self.busy = False
            count = size + (marks[size].range != 0)
            spent = [8 * mark.written + 64 - log2(mark.range) for mark in marks[:count]]
        finally:
            PyMem_Free(marks)
        return [after - before for before, after in zip([0, *spent], spent)]


cdef class Mix(MixingKernel):
    def __cinit__(self):
        self.coder, self.nanos_per_byte = &core.rill_coder_mix, 60


cdef class MixMax(MixingKernel):
    def __cinit__(self):
        self.coder, self.nanos_per_byte = &core.rill_coder_mix_max, 1000


cdef class MixFast(MixingKernel):
    def __cinit__(self):
        self.coder, self.nanos_per_byte = &core.rill_coder_mix_fast, 15
