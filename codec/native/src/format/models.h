// The public model: a coder's state, and what it takes to bring that back to its start.
#ifndef RILL_FORMAT_MODELS_H
#define RILL_FORMAT_MODELS_H

#include "../model.h"
#include "keys.h"

// What a header or a record says of its model.
typedef struct {
    const Coder *coder;
    uint32_t memory;
    Key key;
} Recipe;

struct rill_model {
    Recipe recipe;
    Model *state;
    bool at_start;
    const rill_model *original; // NULL unless this is a copy
    const uint8_t *lengths; // these three are the codebook's
    const uint8_t *sample;
    size_t sample_size;
};

// An encoder drops a payload's final zeros, so on its way it may pass the size that it ends with.
enum { PAYLOAD_SLACK = 128 };

INTERNAL const rill_error *rill_find_coder(unsigned id, const Coder **coder);

INTERNAL rill_needs rill_needs_of(const Recipe *recipe);

// Refuse a model, which may be NULL, that cannot expand data with these needs.
INTERNAL const rill_error *rill_check_model(const rill_model *model, const rill_needs *needs);

// Bring the model to its start, for a frame or a record that will take it away from there.
INTERNAL void rill_begin_frame(rill_model *model);
INTERNAL void rill_begin_record(rill_model *model);
INTERNAL void rill_end_record(rill_model *model);

// `payload` has room for `size` + PAYLOAD_SLACK bytes. Return its size, or NO_ROOM.
INLINE size_t encode_block(rill_model *model, const uint8_t *block, size_t size, uint8_t *payload) {
    return rill_model_encode(model->state, block, size, payload, size + PAYLOAD_SLACK, NULL);
}

// Add a payload's block to `out`, unless that fails.
INTERNAL const rill_error *
rill_decode_block(rill_model *model, const uint8_t *payload, size_t size, rill_output *out);

#endif
