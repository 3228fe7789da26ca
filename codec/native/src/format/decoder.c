// Expands any number of concatenated streams, a piece at a time. A piece is taken whole or not at
// all, so a decoder holds no input.
#include "frames.h"
#include "pieces.h"
#include "suspicion.h"
#include "wire.h"

static const rill_error missing_checkpoint = {RILL_CORRUPT_DATA_ERROR, "a checkpoint is missing"};

void rill_decoder_init(rill_decoder *decoder, rill_model *model, uint64_t max_output) {
    *decoder =
        (rill_decoder){.live = true, .model = model, .allowance = max_output, .place = AT_START};
}

const rill_error *rill_decoder_set_model(rill_decoder *decoder, rill_model *model) {
    if (decoder->place != AWAITING_MODEL)
        FAIL(RILL_OPTION_ERROR, "no frame is waiting for a model");
    TRY(rill_check_model(model, &decoder->needs));
    rill_begin_frame(model);
    decoder->model = model;
    decoder->place = IN_FRAME;
    return NULL;
}

static const rill_error *not_a_frame(const rill_decoder *decoder, const rill_input *in) {
    if (decoder->place == BETWEEN_FRAMES) {
        FAIL(RILL_CORRUPT_DATA_ERROR, "another frame must start here, and none does");
    }
    if (decoder->place == BETWEEN_STREAMS) {
        FAIL(RILL_TRAILING_DATA_ERROR, "trailing junk after the stream");
    }
    if (starts_with(in, (const uint8_t[]){0x1F, 0x9D}, 2)) {
        FAIL(RILL_UNKNOWN_FORMAT_ERROR, "this is a .Z file: expand it with Python");
    }
    FAIL(RILL_UNKNOWN_FORMAT_ERROR, "not a Bitrill stream");
}

static void follow(rill_decoder *decoder, const uint8_t *start, const uint8_t *end, bool is_data) {
    rill_follow(&decoder->suspicion, start, (size_t)(end - start), is_data);
}

static const rill_error *take_header(rill_decoder *decoder, rill_input *in) {
    if (!may_start_with(in, rill_magic, MAGIC_SIZE)) return not_a_frame(decoder, in);
    const uint8_t *start = in->data;
    Recipe recipe = {0};
    TRY(rill_take_header(in, &recipe, &decoder->check_blocks));
    decoder->suspicion = (rill_suspicion){0};
    follow(decoder, start + MAGIC_SIZE, in->data, false);
    decoder->needs = rill_needs_of(&recipe);
    decoder->place = AWAITING_MODEL;
    if (rill_decoder_set_model(decoder, decoder->model)) decoder->model = NULL;
    return NULL;
}

static const rill_error *verify(const rill_decoder *decoder, uint32_t crc) {
    if (crc != decoder->tally.crc)
        FAIL(RILL_CHECKSUM_ERROR, "checksum mismatch: the data is damaged");
    return NULL;
}

// `in` stands just past the checksum, which may have passed with a magic's start for its end.
static void pass_checksum(rill_decoder *decoder, const rill_input *in) {
    decoder->verified += decoder->tally.unchecked;
    decoder->tally.unchecked = 0;
    decoder->suspect = false;
    decoder->suspicion = (rill_suspicion){0};
    follow(decoder, in->data - CRC_SIZE, in->data, false);
}

// `start` is the block's marker, and `in` stands just past the block.
static void
judge_block(rill_decoder *decoder, const uint8_t *start, const Block *block, const rill_input *in) {
    const uint8_t *data = block->stored ? block->bytes : in->data;
    follow(decoder, start, data, false);
    follow(decoder, data, in->data, true);
    bool is_pause = decoder->live && !in->size && !decoder->suspicion.is_tear;
    if (is_pause) decoder->suspicion.has_magic = false;
    decoder->suspect = !is_pause && rill_is_suspect(&decoder->suspicion, in);
}

static const rill_error *take_end(rill_decoder *decoder, rill_input *in, uint8_t marker) {
    uint64_t length = 0;
    uint32_t crc = 0;
    TRY(rill_take_varint(in, &length));
    TRY(take_crc(in, &crc));
    TRY(verify(decoder, crc));
    if (length != decoder->tally.length) {
        FAIL(RILL_CHECKSUM_ERROR, "a frame claims another length than it holds");
    }
    pass_checksum(decoder, in);
    decoder->tally = (rill_tally){0};
    decoder->place = marker == END_OF_FRAME ? BETWEEN_FRAMES : BETWEEN_STREAMS;
    return NULL;
}

static const rill_error *expand_block(rill_model *model, const Block *block, rill_output *out) {
    if (!block->stored) return rill_decode_block(model, block->bytes, block->size, out);
    if (block->size > room_in(out)) return &rill_no_room;
    rill_model_learn(model->state, block->bytes, block->size);
    put_bytes(out, block->bytes, block->size);
    return NULL;
}

static const rill_error *
take_block(rill_decoder *decoder, rill_input *in, uint8_t marker, rill_output *out) {
    const uint8_t *marker_at = in->data - 1;
    Block block;
    uint32_t crc = 0;
    TRY(rill_take_block(in, marker, &block));
    if (decoder->check_blocks) TRY(take_crc(in, &crc));

    rill_tally *tally = &decoder->tally;
    size_t start = out->size, may_follow = CHECKPOINT_INTERVAL - tally->unchecked;
    const rill_error *error = expand_block(decoder->model, &block, out);
    if (error == &rill_no_room && room_in(out) >= may_follow) return &missing_checkpoint;
    TRY(error);
    size_t size = out->size - start;
    if (size > may_follow) return &missing_checkpoint;

    tally->length += size;
    tally->unchecked += (uint32_t)size;
    tally->crc = rill_crc32(tally->crc, out->data + start, size);
    if (decoder->check_blocks) TRY(verify(decoder, crc));
    if (size > decoder->allowance)
        FAIL(RILL_LIMIT_ERROR, "the data expands to more than max_output");
    decoder->allowance -= size;
    if (decoder->check_blocks) {
        pass_checksum(decoder, in);
    } else {
        judge_block(decoder, marker_at, &block, in);
    }
    return NULL;
}

static const rill_error *take_piece(rill_decoder *decoder, rill_input *in, rill_output *out) {
    if (decoder->place != IN_FRAME) return take_header(decoder, in);
    uint8_t marker = 0;
    TRY(take_byte(in, &marker));
    if (marker >= FIRST_LONG_MARKER) return take_block(decoder, in, marker, out);
    if (marker == END_OF_STREAM || marker == END_OF_FRAME) return take_end(decoder, in, marker);
    if (marker != CHECKPOINT) FAIL(RILL_RESERVED_VALUE_ERROR, "reserved marker");
    uint32_t crc = 0;
    TRY(take_crc(in, &crc));
    TRY(verify(decoder, crc));
    pass_checksum(decoder, in);
    return NULL;
}

static rill_event event_at(unsigned place) {
    if (place == AWAITING_MODEL) return RILL_NEEDS_MODEL;
    return place == BETWEEN_STREAMS ? RILL_STREAM_ENDED : RILL_HAS_OUTPUT;
}

const rill_error *rill_expand(rill_decoder *decoder, rill_input *in, rill_output *out) {
    TRY(decoder->error);
    if (decoder->suspect && !rill_is_suspect(&decoder->suspicion, in)) {
        decoder->suspect = false;
    } else if (decoder->place != AWAITING_MODEL) {
        rill_input rest = *in;
        rill_output grown = *out;
        const rill_error *error = take_piece(decoder, &rest, &grown);
        if (error == &rill_ran_out) {
            decoder->event = RILL_NEEDS_INPUT;
            return NULL;
        }
        decoder->error = error;
        TRY(error);
        decoder->offset += in->size - rest.size;
        *in = rest;
        *out = grown;
    }
    decoder->event = event_at(decoder->place);
    return NULL;
}

const rill_error *rill_expand_finish(rill_decoder *decoder, const rill_input *in) {
    TRY(decoder->error);
    if (!decoder->suspicion.has_magic && !decoder->suspicion.is_tear) decoder->suspect = false;
    if (in->size || decoder->place == AWAITING_MODEL || decoder->place == IN_FRAME) {
        FAIL(RILL_TRUNCATED_ERROR, "truncated input: it ends inside a frame");
    }
    if (decoder->place == AT_START) FAIL(RILL_TRUNCATED_ERROR, "truncated input: it is empty");
    if (decoder->place == BETWEEN_FRAMES) {
        FAIL(RILL_TRUNCATED_ERROR, "truncated input: its last frame says that another follows");
    }
    return NULL;
}
