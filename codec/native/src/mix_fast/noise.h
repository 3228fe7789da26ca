// Random bytes would cost the most time and teach nothing. While bytes look random, a stretch of
// them follows each single one at a flat eight bits apiece.
#ifndef RILL_MIX_FAST_NOISE_H
#define RILL_MIX_FAST_NOISE_H

#include "history.h"

enum {
    NOISY = 40,
    STRETCH_BITS = 5,
    STRETCH = 1 << STRETCH_BITS,
};

// Write or read a number of up to eight bits, all values alike. It rounds the range down to a power
// of two, to need no division, and counts from the top, so that no data shows in the payload.
INLINE uint32_t code_flat(Channel *channel, uint32_t number, uint32_t bits) {
    uint64_t range = channel->decoding ? channel->decoder.range : channel->encoder.range;
    uint32_t shift = 63 - leading_zeros(range) - bits, top = (1U << bits) - 1;
    if (channel->decoding) {
        number = top - ((uint32_t)(channel->decoder.code >> shift) & top);
        follow(&channel->decoder, (uint64_t)(top - number) << shift, (uint64_t)1 << shift);
    } else {
        narrow(&channel->encoder, (uint64_t)(top - number) << shift, (uint64_t)1 << shift);
    }
    return number;
}

// Move past a byte that is part of the block. It ends the block if a decoder has no room for it.
INLINE void pass_byte(Channel *channel, uint32_t byte) {
    if (channel->decoding && likely(channel->done < channel->size)) {
        channel->target[channel->done] = (uint8_t)byte;
    } else if (channel->decoding) {
        channel->ended = true;
    }
    channel->done++;
}

// A stretch that is not whole ends the block.
INLINE void code_stretch(Coding *c) {
    Channel *channel = &c->channel;
    uint32_t size = (uint32_t)(channel->size - channel->done);
    bool is_whole = code_counted(c, &c->state->ends[2], size >= STRETCH);
    size = is_whole ? STRETCH : code_flat(channel, size, STRETCH_BITS);
    size = lesser(size, MAX_BLOCK_SIZE - (uint32_t)channel->done);
    for (uint32_t i = 0; i < size; i++) {
        uint32_t byte = code_flat(channel, next_byte(channel), 8);
        trace(channel, 1);
        pass_byte(channel, byte);
        append(c, byte, false);
        exchange(c);
    }
    c->at.match = wrap(c, c->at.match + size);
    if (!is_whole && channel->done < MAX_BLOCK_SIZE) trace(channel, 1);
    channel->ended |= !is_whole;
}

#endif
