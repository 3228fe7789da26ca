// Bytes, varints and CRCs, as docs/format/README.md lays them down.
//
// All untrusted input is read through the take_ functions, which check its bounds. The put_
// functions check nothing: their callers first make sure of room for RILL_BOUND.
#ifndef RILL_FORMAT_WIRE_H
#define RILL_FORMAT_WIRE_H

#include "../common/bits.h"
#include "errors.h"

enum { CRC_SIZE = 4 };

INLINE const rill_error *take_bytes(rill_input *in, size_t size, const uint8_t **bytes) {
    if (size > in->size) return &rill_ran_out;
    *bytes = in->data;
    in->data += size;
    in->size -= size;
    return NULL;
}

INLINE const rill_error *take_byte(rill_input *in, uint8_t *byte) {
    const uint8_t *at = NULL;
    TRY(take_bytes(in, 1, &at));
    *byte = *at;
    return NULL;
}

INTERNAL const rill_error *rill_take_varint(rill_input *in, uint64_t *number);

INLINE const rill_error *take_crc(rill_input *in, uint32_t *crc) {
    const uint8_t *at = NULL;
    TRY(take_bytes(in, CRC_SIZE, &at));
    *crc = load_le32(at);
    return NULL;
}

// Whether `in` starts with `prefix`, or could once more has come.
INLINE bool may_start_with(const rill_input *in, const uint8_t *prefix, size_t size) {
    for (size_t i = 0; i < size && i < in->size; i++) {
        if (in->data[i] != prefix[i]) return false;
    }
    return true;
}

INLINE bool starts_with(const rill_input *in, const uint8_t *prefix, size_t size) {
    return in->size >= size && may_start_with(in, prefix, size);
}

INLINE size_t room_in(const rill_output *out) {
    return out->capacity > out->size ? out->capacity - out->size : 0;
}

INLINE void put_byte(rill_output *out, size_t byte) {
    out->data[out->size++] = (uint8_t)byte;
}

// `bytes` may lie further on in the same output.
INLINE void put_bytes(rill_output *out, const void *bytes, size_t size) {
    if (size) memmove(out->data + out->size, bytes, size);
    out->size += size;
}

INTERNAL void rill_put_varint(rill_output *out, uint64_t number);
INTERNAL void rill_put_crc(rill_output *out, uint32_t crc);

// Goes on from `crc`, which is 0 at the start.
INTERNAL uint32_t rill_crc32(uint32_t crc, const uint8_t *data, size_t size);

#endif
