# A block on its way through the range coder, in either direction, so that a model is written once:
#
#     while not channel.ended:
#         byte = code_byte(model, channel, next_byte(channel))
#         ends_message = finish_byte(channel, byte, &model.ends, journal)
#         update(model, byte, ends_message)
#
# The model itself predicts where a block ends. A block that is not full ends with a newline, or
# else is given a final SEPARATOR that the decoder drops. Only those two bytes are followed by a
# flag that says whether the block ends there.

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from bitrill._coders.common.cpu cimport likely, unlikely
from bitrill._coders.common.kernel cimport MAX_BLOCK
from bitrill._coders.mixing.counters cimport MAX_COUNT, Counter, chance_of, count_bit
from bitrill._coders.mixing.memory cimport Journal
from bitrill._coders.common.range_coder cimport RangeDecoder, RangeEncoder, decode_bit, encode_bit

cdef enum:
    NEWLINE = 0x0A
    SEPARATOR = 0x1E


cdef struct Mark:  # where the encoder stood after a byte
    Py_ssize_t written
    uint64_t range


cdef struct Channel:
    bint decoding
    bint ended
    RangeEncoder encoder
    RangeDecoder decoder
    uint8_t* block
    Py_ssize_t size  # known only when encoding
    Py_ssize_t done
    uint32_t flags_coded
    Mark* marks  # NULL unless tracing


cdef struct BlockEnds:
    Counter ends[2][4]  # by whether the byte is a newline, and by the block's earlier flags


cdef inline bint code_bit(Channel* channel, bint bit, uint32_t chance_of_one) noexcept nogil:
    """Write `bit`, or read one in its place. Either way, return it."""
    if channel.decoding:
        return decode_bit(&channel.decoder, chance_of_one)
    encode_bit(&channel.encoder, bit, chance_of_one)
    return bit


cdef inline uint32_t next_byte(const Channel* channel) noexcept nogil:
    """The byte to encode. A decoder ignores it."""
    return channel.block[channel.done] if channel.done < channel.size else SEPARATOR


cdef inline bint code_end(
    Channel* channel, uint32_t byte, BlockEnds* model, Journal* journal
) noexcept nogil:
    cdef bint is_newline = byte == NEWLINE
    cdef Counter* counter = &model.ends[is_newline][min(channel.flags_coded, 3U)]
    cdef bint ends = code_bit(
        channel, channel.done + is_newline == channel.size, chance_of(counter)
    )
    count_bit(counter, ends, MAX_COUNT, journal)
    channel.flags_coded += 1
    return ends


cdef inline bint finish_byte(
    Channel* channel, uint32_t byte, BlockEnds* model, Journal* journal
) noexcept nogil:
    """Move past a coded byte. Return whether it ends a message: a full block may end anywhere."""
    cdef bint ends_message = False
    if unlikely(byte == NEWLINE or byte == SEPARATOR):
        ends_message = code_end(channel, byte, model, journal)
    if channel.decoding:
        channel.block[channel.done] = byte
    elif unlikely(channel.marks != NULL):
        channel.marks[channel.done] = Mark(
            channel.encoder.at - channel.encoder.start, channel.encoder.range
        )
    if likely(not ends_message or byte == NEWLINE):
        channel.done += 1
    channel.ended = ends_message or channel.done == MAX_BLOCK
    return ends_message
