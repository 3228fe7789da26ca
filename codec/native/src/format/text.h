// The little that the library does with strings, without libc.
#ifndef RILL_FORMAT_TEXT_H
#define RILL_FORMAT_TEXT_H

#include "../common/base.h"

INLINE bool same_text(const char *a, const char *b) {
    for (; *a && *a == *b; a++) b++;
    return *a == *b;
}

// `text` needs room for 2 * size + 1 characters.
INLINE void write_hex(char *text, const uint8_t *bytes, size_t size) {
    static const char digits[] = "0123456789abcdef";
    for (size_t i = 0; i < size; i++) {
        *text++ = digits[bytes[i] >> 4];
        *text++ = digits[bytes[i] & 0xF];
    }
    *text = '\0';
}

#endif
