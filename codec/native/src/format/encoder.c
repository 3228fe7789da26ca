// Turns data into the frames of a stream.
#include "frames.h"
#include "pieces.h"
#include "wire.h"

size_t rill_bound(size_t size) {
    size_t bound = RILL_BOUND(size);
    return bound < size ? SIZE_MAX : bound;
}

const rill_error *
rill_encoder_init(rill_encoder *encoder, rill_model *model, unsigned flags, uint64_t frame_size) {
    if (!model) FAIL(RILL_OPTION_ERROR, "an encoder needs a model");
    if (flags & ~RILL_CHECK_BLOCKS)
        FAIL(RILL_OPTION_ERROR, "a stream's only flag is RILL_CHECK_BLOCKS");
    *encoder = (rill_encoder){
        .model = model,
        .frame_size = frame_size ? frame_size : UINT64_MAX,
        .check_blocks = flags & RILL_CHECK_BLOCKS,
    };
    return NULL;
}

static void put_end(rill_encoder *encoder, rill_output *out, size_t marker) {
    put_byte(out, marker);
    rill_put_varint(out, encoder->tally.length);
    rill_put_crc(out, encoder->tally.crc);
    encoder->tally = (rill_tally){0};
}

static void put_block(rill_encoder *encoder, rill_output *out, const uint8_t *block, size_t size) {
    rill_tally *tally = &encoder->tally;
    if (tally->length >= encoder->frame_size) put_end(encoder, out, END_OF_FRAME);
    if (!tally->length) {
        rill_put_header(out, &encoder->model->recipe, encoder->check_blocks);
        rill_begin_frame(encoder->model);
    } else if (tally->unchecked + size > CHECKPOINT_INTERVAL) {
        put_byte(out, CHECKPOINT);
        rill_put_crc(out, tally->crc);
        tally->unchecked = 0;
    }

    uint8_t *payload = out->data + out->size + LONGEST_BLOCK_MARKER;
    size_t coded = encode_block(encoder->model, block, size, payload);
    if (coded <= size)
        rill_put_coded_block(out, payload, coded);
    else
        rill_put_stored_block(out, block, size);

    tally->length += size;
    tally->crc = rill_crc32(tally->crc, block, size);
    if (encoder->check_blocks)
        rill_put_crc(out, tally->crc);
    else
        tally->unchecked += (uint32_t)size;
}

void rill_put_frames(rill_encoder *encoder, rill_input *in, rill_output *out, rill_flush flush) {
    while (in->size >= (flush == RILL_CONTINUE ? RILL_MAX_BLOCK : 1)) {
        size_t size = in->size < RILL_MAX_BLOCK ? in->size : RILL_MAX_BLOCK;
        put_block(encoder, out, in->data, size);
        in->data += size;
        in->size -= size;
    }
    if (flush == RILL_FLUSH_FRAME) {
        if (!encoder->tally.length)
            rill_put_header(out, &encoder->model->recipe, encoder->check_blocks);
        put_end(encoder, out, END_OF_STREAM);
    }
}

const rill_error *
rill_compress(rill_encoder *encoder, rill_input *in, rill_output *out, rill_flush flush) {
    if (flush != RILL_CONTINUE && flush != RILL_FLUSH_BLOCK && flush != RILL_FLUSH_FRAME)
        FAIL(RILL_OPTION_ERROR, "the mode must be CONTINUE, FLUSH_BLOCK or FLUSH_FRAME");
    if (room_in(out) < rill_bound(in->size)) return &rill_no_room;
    rill_put_frames(encoder, in, out, flush);
    return NULL;
}
