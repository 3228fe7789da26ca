// What mix-fast asks of a Channel. Each `code_` function writes its value, or reads one in its
// place, and returns it either way.
#ifndef RILL_MIX_FAST_DECISIONS_H
#define RILL_MIX_FAST_DECISIONS_H

#include "state.h"

INLINE uint32_t chance_from(const Odds *odds) {
    return (uint32_t)(*odds + 32768);
}

// The goals keep a chance from 1 to 65,535.
INLINE void adjust(Odds *odds, bool bit) {
    int32_t goal = (int32_t)(mask_if(bit) & 65534) - 32767;
    *odds = (Odds)(*odds + ((goal - *odds) >> 4));
}

// Every caller branches on the bit, so a decoder may as well.
INLINE bool code_decision(Channel *channel, Odds *odds, bool bit) {
    uint32_t chance = chance_from(odds);
    bit = channel->decoding ? decode_likely_bit(&channel->decoder, chance)
                            : code_bit(channel, bit, chance);
    adjust(odds, bit);
    return bit;
}

INLINE uint64_t range_of(const Channel *channel) {
    return channel->decoding ? channel->decoder.range : channel->encoder.range;
}

// Keep `width` of the range, from `offset` up.
INLINE void take(Channel *channel, uint64_t offset, uint64_t width) {
    if (channel->decoding) {
        follow(&channel->decoder, offset, width);
    } else {
        narrow(&channel->encoder, offset, width);
    }
}

// A byte at eight bits. It is inverted, so that a payload never shows the data.
INLINE uint32_t code_flat(Channel *channel, uint32_t byte) {
    uint64_t unit = range_of(channel) >> 8;
    uint32_t number = 255 - byte;
    if (channel->decoding && USES_VECTORS) {
        uint64_t quotient = channel->decoder.code / unit;
        number = quotient < 255 ? (uint32_t)quotient : 255;
    } else if (channel->decoding) { // a microcontroller has no long division
        number = 0;
        for (uint32_t digit = 128; digit; digit >>= 1) {
            number += digit & mask_if(unit * (number + digit) <= channel->decoder.code);
        }
    }
    take(channel, unit * number, unit);
    return 255 - number;
}

// For a trace: the next `count` bytes are paid for.
INLINE void trace(Channel *channel, size_t count) {
    if (likely(channel->marks == NULL)) return;
    const RangeEncoder *encoder = &channel->encoder;
    for (size_t i = 0; i < count; i++) {
        channel->marks[channel->done + i] =
            (Mark){(size_t)(encoder->at - encoder->start), encoder->range};
    }
}

// Move past `size` bytes, of `readable` that may be copied. The block ends if they do not fit.
INLINE void pass(Channel *channel, const uint8_t *bytes, size_t size, size_t readable) {
    trace(channel, size);
    if (channel->decoding) {
        size_t room = channel->size - channel->done;
        if (likely(readable <= room)) {
            memcpy(channel->target + channel->done, bytes, readable);
        } else if (size <= room) {
            memcpy(channel->target + channel->done, bytes, size);
        } else {
            channel->ended = true;
        }
    }
    channel->done += size;
}

#endif
