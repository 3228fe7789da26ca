from libc.stdint cimport uint8_t

from bitrill._coders.common.kernel cimport Kernel
from bitrill._coders.mixing.channel cimport Channel, Mark
from bitrill._coders.mixing.memory cimport Arena, Journal, Layout


cdef class MixingKernel(Kernel):
    cdef size_t memory
    cdef bint wide  # whether vector instructions may be used
    cdef Arena arena  # None until it is needed
    cdef Journal* journal
    # What a record is undone to, with None for all zeros. Never written, so twins share it.
    cdef Arena baseline
    cdef bint left_baseline

    cdef void lay_out(self, Layout* layout) noexcept
    cdef void code_block(self, Channel* channel) noexcept nogil

    cdef int open_arena(self) except -1
    cdef int attach(self) except -1
    cdef Py_ssize_t write(
        self, const uint8_t* block, Py_ssize_t size, uint8_t* payload, Py_ssize_t room, Mark* marks
    ) noexcept nogil
    cdef void run(self, Channel* channel) noexcept nogil
