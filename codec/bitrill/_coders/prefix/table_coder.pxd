from libc.stdint cimport uint8_t, uint32_t

from bitrill._coders.common.bits cimport BitReader, BitWriter
from bitrill._coders.prefix.code cimport Code
from bitrill._coders.prefix.code_reader cimport LOOKUP_SIZE
from bitrill._coders.prefix.code_writer cimport Codewords
from bitrill._coders.common.kernel cimport Kernel


cdef class ReadyCode:
    cdef Code code
    cdef Codewords codewords
    cdef uint32_t[LOOKUP_SIZE] lookup

    cdef void prepare(self) noexcept nogil


cdef class TableCoder(Kernel):
    cdef void choose(self, Code* code, const uint32_t* counts) noexcept nogil
    cdef void write_table(self, BitWriter* w, const Code* code) noexcept nogil
    cdef const char* read_table(self, BitReader* r, Code* code) noexcept nogil
    cdef Py_ssize_t encode_ready(
        self, ReadyCode ready, const uint8_t* block, Py_ssize_t size, uint8_t* payload,
        Py_ssize_t room,
    ) noexcept nogil
    cdef Py_ssize_t decode_ready(
        self, ReadyCode ready, const uint8_t* payload, Py_ssize_t size, uint8_t* block
    ) noexcept nogil


cdef dict codewords_by_symbol(const Code* code)
