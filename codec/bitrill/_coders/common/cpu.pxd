from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t


cdef extern from "cpu.h" nogil:
    # A function with this return type is compiled for AVX2 and BMI2. Call it only where
    # wide_allowed(), which is false on other CPUs and under BITRILL_SIMD=0.
    ctypedef void wide_void "BITRILL_WIDE void"
    bint wide_allowed "bitrill_wide_allowed"()
    bint simd_allowed "bitrill_simd_allowed"()  # false only under BITRILL_SIMD=0

    uint32_t load_be32 "bitrill_load_be32"(const uint8_t* at)
    uint64_t load_be64 "bitrill_load_be64"(const uint8_t* at)
    uint16_t load_le16 "bitrill_load_le16"(const uint8_t* at)
    uint32_t load_le32 "bitrill_load_le32"(const uint8_t* at)
    uint64_t load_le64 "bitrill_load_le64"(const uint8_t* at)
    void store_be32 "bitrill_store_be32"(uint8_t* at, uint32_t value)
    void store_be64 "bitrill_store_be64"(uint8_t* at, uint64_t value)
    void store_le16 "bitrill_store_le16"(uint8_t* at, uint16_t value)
    void store_le32 "bitrill_store_le32"(uint8_t* at, uint32_t value)
    void store_le64 "bitrill_store_le64"(uint8_t* at, uint64_t value)

    bint likely "bitrill_likely"(bint condition)
    bint unlikely "bitrill_unlikely"(bint condition)
    # Both are undefined for 0.
    int leading_zeros "__builtin_clzll"(uint64_t value)
    int trailing_zeros "__builtin_ctzll"(uint64_t value)
