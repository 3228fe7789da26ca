// A block on its way through the range coder, in either direction, so that a model is written once:
//
//     Channel channel = open_channel(job, decoding);
//     while (!channel.ended) {
//         byte = code_byte(model, &channel, next_byte(&channel));
//         ends_message = finish_byte(&channel, byte, &model->ends, journal);
//         update(model, byte, ends_message);
//     }
//     return close_channel(&channel);
//
// The model itself predicts where a block ends. A block that is not full ends with a newline, or
// else is given a final SEPARATOR that the decoder drops. Only those two bytes are followed by a
// flag that says whether the block ends there.
#ifndef RILL_CHANNEL_H
#define RILL_CHANNEL_H

#include "../model.h"
#include "counters.h"
#include "range_coder.h"

enum { NEWLINE = 0x0A, SEPARATOR = 0x1E };

typedef struct {
    bool decoding;
    bool ended;
    RangeEncoder encoder;
    RangeDecoder decoder;
    const uint8_t *source; // the block, when encoding
    uint8_t *target; // the block, when decoding
    size_t size; // of the source, or of the target's room
    size_t done;
    uint32_t flags_coded;
    Mark *marks;
} Channel;

typedef struct {
    Counter ends[2][4]; // by whether the byte is a newline, and by the block's earlier flags
} BlockEnds;

// `decoding` is the job's. Given as a constant, it leaves a loop for one direction.
INLINE Channel open_channel(const Job *job, bool decoding) {
    Channel channel = {.decoding = decoding};
    if (decoding) {
        channel.decoder = start_decoding(job->input, job->size);
        channel.target = job->output;
        channel.size = job->room;
    } else {
        channel.encoder = start_encoding(job->output, job->room);
        channel.source = job->input;
        channel.size = job->size;
        channel.marks = job->marks;
    }
    return channel;
}

// The size of the output, or NO_ROOM.
INLINE size_t close_channel(Channel *channel) {
    if (channel->decoding) return channel->done <= channel->size ? channel->done : NO_ROOM;
    return has_room(&channel->encoder) ? finish_encoding(&channel->encoder) : NO_ROOM;
}

// Write `bit`, or read one in its place. Either way, return it.
INLINE bool code_bit(Channel *channel, bool bit, uint32_t chance_of_one) {
    if (channel->decoding) return decode_bit(&channel->decoder, chance_of_one);
    encode_bit(&channel->encoder, bit, chance_of_one);
    return bit;
}

// The same, and quicker where the bit is nearly always one.
INLINE bool code_likely_bit(Channel *channel, bool bit, uint32_t chance_of_one) {
    if (channel->decoding) return decode_likely_bit(&channel->decoder, chance_of_one);
    if (likely(bit)) return code_bit(channel, true, chance_of_one);
    return code_bit(channel, false, chance_of_one);
}

// The byte to encode. A decoder ignores it.
INLINE uint32_t next_byte(const Channel *channel) {
    if (channel->decoding || channel->done == channel->size) return SEPARATOR;
    return channel->source[channel->done];
}

INLINE bool code_end(Channel *channel, uint32_t byte, BlockEnds *model, const Journal *journal) {
    bool is_newline = byte == NEWLINE;
    Counter *counter = &model->ends[is_newline][lesser(channel->flags_coded, 3)];
    bool ends = code_bit(channel, channel->done + is_newline == channel->size, chance_of(counter));
    count_bit(counter, ends, MAX_COUNT, journal);
    channel->flags_coded++;
    return ends;
}

// Move past a coded byte. Return whether it ends a message: a full block may end anywhere.
INLINE bool finish_byte(Channel *channel, uint32_t byte, BlockEnds *model, const Journal *journal) {
    bool ends_message = false;
    if (unlikely(byte == NEWLINE || byte == SEPARATOR)) {
        ends_message = code_end(channel, byte, model, journal);
    }
    if (unlikely(channel->marks != NULL)) {
        const RangeEncoder *encoder = &channel->encoder;
        channel->marks[channel->done] =
            (Mark){(size_t)(encoder->at - encoder->start), encoder->range};
    }
    channel->ended = ends_message;
    if (unlikely(ends_message && byte == SEPARATOR)) return true;

    if (channel->decoding && likely(channel->done < channel->size)) {
        channel->target[channel->done] = (uint8_t)byte;
    } else if (channel->decoding) {
        channel->ended = true;
    }
    channel->ended |= ++channel->done == MAX_BLOCK_SIZE;
    return ends_message;
}

#endif
