// What JavaScript needs beside rill.h: one pair of buffers for all streams, and functions that
// stand in for its structs. src/core/exports.ts declares them.
#include "../../../codec/native/src/format/frames.h"
#include "../../../codec/native/src/format/models.h"
#include "rill.h"

#define EXPORT(name) __attribute__((export_name(#name)))

enum { BUFFER_SIZE = 2 * RILL_MAX_BLOCK, STATE_SIZE = 128 };

_Static_assert(
    sizeof(rill_encoder) <= STATE_SIZE && sizeof(rill_decoder) <= STATE_SIZE,
    "model.ts keeps this much for a stream's struct"
);
_Static_assert(sizeof(rill_codebook) <= 2 * STATE_SIZE, "codebooks.ts keeps this much for it");

static uint8_t input[BUFFER_SIZE];
static uint8_t output[RILL_BOUND(BUFFER_SIZE)];
static rill_input in;
static rill_output out;
static rill_model *made;
static rill_needs needs;

EXPORT(inputBuffer) uint8_t *input_buffer(void) {
    return input;
}
EXPORT(outputBuffer) uint8_t *output_buffer(void) {
    return output;
}
EXPORT(inputLeft) size_t input_left(void) {
    return in.size;
}
EXPORT(outputSize) size_t output_size(void) {
    return out.size;
}

EXPORT(errorName) const char *error_name(const rill_error *error) {
    return rill_code_name(error->code);
}
EXPORT(errorMessage) const char *error_message(const rill_error *error) {
    return error->message;
}

EXPORT(codebookId) const char *codebook_id(const rill_codebook *book) {
    return book->id;
}
EXPORT(codebookName) const char *codebook_name(const rill_codebook *book) {
    return book->name;
}
EXPORT(codebookSampleSize) size_t codebook_sample_size(const rill_codebook *book) {
    return book->sample_size;
}

EXPORT(madeModel) rill_model *made_model(void) {
    return made;
}

EXPORT(initModel)
const rill_error *
init_model(void *space, size_t size, rill_coder coder, size_t memory, const rill_codebook *book) {
    return rill_model_init(&made, space, size, coder, memory, book);
}

EXPORT(copyModel)
const rill_error *copy_model(void *space, size_t size, const rill_model *original) {
    return rill_model_copy(&made, space, size, original);
}

// `model` holds the bytes of a model that has coded nothing, and that stood at address `from` in
// another instance. Copies read only its recipe and state, so it can then be an original here.
EXPORT(adoptModel) void adopt_model(rill_model *model, uintptr_t from) {
    model->state = (void *)((uint8_t *)model + ((uintptr_t)model->state - from));
}

EXPORT(neededCoder) rill_coder needed_coder(void) {
    return needs.coder;
}
EXPORT(neededMemory) size_t needed_memory(void) {
    return needs.memory;
}
EXPORT(neededCodebook) const char *needed_codebook(void) {
    return needs.codebook;
}

EXPORT(compress) const rill_error *compress(rill_encoder *encoder, size_t size, rill_flush flush) {
    in = (rill_input){input, size};
    out = (rill_output){output, sizeof output, 0};
    return rill_compress(encoder, &in, &out, flush);
}

// One step. It reads `size` bytes of the input buffer, from `start` on.
EXPORT(expand)
const rill_error *expand(rill_decoder *decoder, size_t start, size_t size, bool live) {
    decoder->live = live;
    in = (rill_input){input + start, size};
    out = (rill_output){output, sizeof output, 0};
    const rill_error *error = rill_expand(decoder, &in, &out);
    needs = decoder->needs;
    return error;
}

EXPORT(finishExpanding) const rill_error *finish_expanding(rill_decoder *decoder, size_t size) {
    in = (rill_input){input, size};
    return rill_expand_finish(decoder, &in);
}

EXPORT(eventOf) rill_event event_of(const rill_decoder *decoder) {
    return decoder->event;
}
EXPORT(isBetweenFrames) bool is_between_frames(const rill_decoder *decoder) {
    return decoder->place == BETWEEN_FRAMES;
}
EXPORT(isSuspect) bool is_suspect(const rill_decoder *decoder) {
    return decoder->suspect;
}
EXPORT(verifiedOf) double verified_of(const rill_decoder *decoder) {
    return (double)decoder->verified;
}

EXPORT(readTag) const rill_error *read_tag(const void *record, size_t size) {
    return rill_record_needs(&needs, record, size);
}

EXPORT(compressRecord)
const rill_error *compress_record(
    rill_model *model, unsigned flags, const void *message, size_t size, void *record, size_t room
) {
    out = (rill_output){record, room, 0};
    return rill_record_compress(model, flags, message, size, &out);
}

EXPORT(expandRecord)
const rill_error *expand_record(
    rill_model *model, unsigned flags, const void *record, size_t size, void *message, size_t room
) {
    out = (rill_output){message, room, 0};
    return rill_record_expand(model, flags, record, size, &out);
}
