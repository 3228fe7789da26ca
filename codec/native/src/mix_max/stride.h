// Finds the length of the rows of a table or an image. A byte value that comes back twice running
// at the same distance casts a vote for that distance.
#ifndef RILL_MIX_MAX_STRIDE_H
#define RILL_MIX_MAX_STRIDE_H

#include "../common/base.h"

enum { STRIDES = 4096, MOST_VOTES = 255 };

typedef struct {
    uint32_t length;
    uint32_t seen_at[256];
    uint32_t distances[256];
    uint8_t votes[STRIDES];
} Stride;

INLINE void follow_stride(Stride *stride, uint32_t byte, uint32_t position) {
    uint32_t distance = position - stride->seen_at[byte];
    if (distance == stride->distances[byte] && 1 < distance && distance < STRIDES) {
        stride->votes[distance]++;
        if (stride->votes[distance] > stride->votes[stride->length]) stride->length = distance;
        if (stride->votes[distance] == MOST_VOTES) {
            for (int i = 0; i < STRIDES; i++) stride->votes[i] >>= 1;
        }
    }
    stride->distances[byte] = distance;
    stride->seen_at[byte] = position;
}

#endif
