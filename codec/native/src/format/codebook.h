#ifndef RILL_FORMAT_CODEBOOK_H
#define RILL_FORMAT_CODEBOOK_H

#include "../common/bits.h"

enum { LENGTH_SIZE = 2 };

INLINE size_t sample_message_size(const uint8_t *lengths, size_t index) {
    return 1 + (size_t)load_le16(lengths + LENGTH_SIZE * index);
}

#endif
