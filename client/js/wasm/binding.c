/* What JavaScript needs beside rill.h: one pair of buffers for all streams, and functions that
 * stand in for its structs. src/core/exports.ts declares them. */
#include "rill.h"

#define EXPORT(name) __attribute__((export_name(#name))) name

enum { BUFFER_SIZE = 2 * RILL_MAX_BLOCK, STATE_SIZE = 128 };

_Static_assert(sizeof(rill_encoder) <= STATE_SIZE && sizeof(rill_decoder) <= STATE_SIZE,
               "model.ts keeps this much for a stream's struct");
_Static_assert(sizeof(rill_codebook) <= 2 * STATE_SIZE, "model.ts keeps this much before a file");

static uint8_t input[BUFFER_SIZE];
static uint8_t output[RILL_BOUND(BUFFER_SIZE)];
static rill_input in;
static rill_output out;
static rill_model *made;
static rill_needs needs;

uint8_t *EXPORT(inputBuffer)(void) { return input; }
uint8_t *EXPORT(outputBuffer)(void) { return output; }
size_t EXPORT(inputLeft)(void) { return in.size; }
size_t EXPORT(outputSize)(void) { return out.size; }

const char *EXPORT(errorName)(const rill_error *error) { return rill_code_name(error->code); }
const char *EXPORT(errorMessage)(const rill_error *error) { return error->message; }

const char *EXPORT(codebookId)(const rill_codebook *book) { return book->id; }
const char *EXPORT(codebookName)(const rill_codebook *book) { return book->name; }
size_t EXPORT(codebookSampleSize)(const rill_codebook *book) { return book->sample_size; }

rill_model *EXPORT(madeModel)(void) { return made; }

const rill_error *EXPORT(initModel)(void *space, size_t size, rill_coder coder, size_t memory,
                                    const rill_codebook *book) {
    return rill_model_init(&made, space, size, coder, memory, book);
}

const rill_error *EXPORT(copyModel)(void *space, size_t size, const rill_model *original) {
    return rill_model_copy(&made, space, size, original);
}

rill_coder EXPORT(neededCoder)(void) { return needs.coder; }
size_t EXPORT(neededMemory)(void) { return needs.memory; }
const char *EXPORT(neededCodebook)(void) { return needs.codebook; }

const rill_error *EXPORT(compress)(rill_encoder *encoder, size_t size, rill_flush flush) {
    in = (rill_input){input, size};
    out = (rill_output){output, sizeof output, 0};
    return rill_compress(encoder, &in, &out, flush);
}

/* One step. It reads `size` bytes of the input buffer, from `start` on. */
const rill_error *EXPORT(expand)(rill_decoder *decoder, size_t start, size_t size, bool live) {
    decoder->live = live;
    in = (rill_input){input + start, size};
    out = (rill_output){output, sizeof output, 0};
    const rill_error *error = rill_expand(decoder, &in, &out);
    needs = decoder->needs;
    return error;
}

const rill_error *EXPORT(finishExpanding)(rill_decoder *decoder, size_t size) {
    in = (rill_input){input, size};
    return rill_expand_finish(decoder, &in);
}

rill_event EXPORT(eventOf)(const rill_decoder *decoder) { return decoder->event; }
bool EXPORT(isSuspect)(const rill_decoder *decoder) { return decoder->suspect; }
double EXPORT(verifiedOf)(const rill_decoder *decoder) { return (double)decoder->verified; }

const rill_error *EXPORT(readTag)(const void *record, size_t size) {
    return rill_record_needs(&needs, record, size);
}

const rill_error *EXPORT(compressRecord)(rill_model *model, unsigned flags, const void *message,
                                         size_t size, uint8_t *record, size_t room) {
    out = (rill_output){record, room, 0};
    return rill_record_compress(model, flags, message, size, &out);
}

const rill_error *EXPORT(expandRecord)(rill_model *model, unsigned flags, const void *record,
                                       size_t size, uint8_t *message, size_t room) {
    out = (rill_output){message, room, 0};
    return rill_record_expand(model, flags, record, size, &out);
}
