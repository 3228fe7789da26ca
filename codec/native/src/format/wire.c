#include "wire.h"

const rill_error *rill_take_varint(rill_input *in, uint64_t *number) {
    *number = 0;
    for (unsigned shift = 0; shift < 63; shift += 7) {
        uint8_t byte = 0;
        TRY(take_byte(in, &byte));
        *number |= (uint64_t)(byte & 0x7F) << shift;
        if (shift && !byte) FAIL(RILL_CORRUPT_DATA_ERROR, "a number is padded with a zero byte");
        if (byte < 0x80) return NULL;
    }
    FAIL(RILL_CORRUPT_DATA_ERROR, "a number is longer than 63 bits");
}

void rill_put_varint(rill_output *out, uint64_t number) {
    for (; number > 0x7F; number >>= 7) put_byte(out, (uint8_t)(number | 0x80));
    put_byte(out, (uint8_t)number);
}

void rill_put_crc(rill_output *out, uint32_t crc) {
    store_le32(out->data + out->size, crc);
    out->size += CRC_SIZE;
}

// A CRC is linear, so a table follows from its entries for the eight single bits.
#define OVER_1(x, a) (x), (x) ^ (a)
#define OVER_2(x, a, ...) OVER_1(x, __VA_ARGS__), OVER_1((x) ^ (a), __VA_ARGS__)
#define OVER_3(x, a, ...) OVER_2(x, __VA_ARGS__), OVER_2((x) ^ (a), __VA_ARGS__)
#define OVER_4(x, a, ...) OVER_3(x, __VA_ARGS__), OVER_3((x) ^ (a), __VA_ARGS__)
#define OVER_5(x, a, ...) OVER_4(x, __VA_ARGS__), OVER_4((x) ^ (a), __VA_ARGS__)
#define OVER_6(x, a, ...) OVER_5(x, __VA_ARGS__), OVER_5((x) ^ (a), __VA_ARGS__)
#define OVER_7(x, a, ...) OVER_6(x, __VA_ARGS__), OVER_6((x) ^ (a), __VA_ARGS__)
#define TABLE(a, ...) OVER_7(0U, __VA_ARGS__), OVER_7(a, __VA_ARGS__)

// What a byte adds to the CRC when 0, 1, 2 or 3 more follow it. Its highest bit comes first.
// A build for size saves 3 KiB by going a byte at a time.
static const uint32_t crc_tables[][256] = {
    {TABLE(
        0xEDB88320U, 0x76DC4190U, 0x3B6E20C8U, 0x1DB71064U, 0x0EDB8832U, 0x076DC419U, 0xEE0E612CU,
        0x77073096U
    )},
#ifndef __OPTIMIZE_SIZE__
    {TABLE(
        0x3B83984BU, 0xF0794F05U, 0x958424A2U, 0x4AC21251U, 0xC8D98A08U, 0x646CC504U, 0x32366282U,
        0x191B3141U
    )},
    {TABLE(
        0xE1351B80U, 0x709A8DC0U, 0x384D46E0U, 0x1C26A370U, 0x0E1351B8U, 0x0709A8DCU, 0x0384D46EU,
        0x01C26A37U
    )},
    {TABLE(
        0xED59B63BU, 0x9B14583DU, 0xA032AF3EU, 0x5019579FU, 0xC5B428EFU, 0x8F629757U, 0xAA09C88BU,
        0xB8BC6765U
    )},
#endif
};

uint32_t rill_crc32(uint32_t crc, const uint8_t *data, size_t size) {
    crc = ~crc;
#ifndef __OPTIMIZE_SIZE__
    for (; size >= 4; size -= 4, data += 4) {
        crc ^= load_le32(data);
        crc = crc_tables[3][crc & 0xFF] ^ crc_tables[2][crc >> 8 & 0xFF]
              ^ crc_tables[1][crc >> 16 & 0xFF] ^ crc_tables[0][crc >> 24];
    }
#endif
    for (; size; size--, data++) crc = crc_tables[0][(crc ^ *data) & 0xFF] ^ crc >> 8;
    return ~crc;
}
