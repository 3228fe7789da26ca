#include "models.h"
#include "codebook.h"
#include "text.h"
#include "wire.h"

// A model's space holds padding up to a line, the public model, and then its state.
enum { HEAD = (sizeof(rill_model) + LINE - 1) / LINE * LINE };

_Static_assert(LINE + HEAD + ROOM_FOR_GAPS <= RILL_MODEL_SIZE(0), "the header promises too little");
_Static_assert(RILL_MAX_BLOCK == MAX_BLOCK_SIZE, "the header and the models disagree");

static const rill_error *settle(Recipe *recipe, rill_coder id, size_t memory) {
    if (rill_find_coder(id, &recipe->coder)) FAIL(RILL_OPTION_ERROR, "there is no such coder");
    const Coder *coder = recipe->coder;
    if (!memory) memory = coder->default_memory;
    if (memory < coder->least_memory || memory > coder->most_memory) {
        FAIL(
            RILL_OPTION_ERROR, "memory must be from 256 KiB to 256 MiB for mix and mix-max, and "
                               "from 16 KiB to 4 MiB for mix-fast"
        );
    }
    for (recipe->memory = coder->most_memory; recipe->memory > memory;) recipe->memory /= 2;
    return NULL;
}

size_t rill_model_size(rill_coder coder, size_t memory) {
    Recipe recipe = {0};
    return settle(&recipe, coder, memory) ? 0 : RILL_MODEL_SIZE(recipe.memory);
}

// Put `head` in the caller's space, with room for its state behind it.
static const rill_error *place(rill_model **model, void *space, size_t size, rill_model head) {
    size_t needed = RILL_MODEL_SIZE(head.recipe.memory);
    if (!space || size < needed)
        FAIL(RILL_LIMIT_ERROR, "the model needs more memory than was given");
    unpoison(space, needed);
    uint8_t *start = (uint8_t *)space + (LINE - (uintptr_t)space % LINE) % LINE;
    head.state = (void *)(start + HEAD);
    head.at_start = true;
    *model = (void *)start;
    **model = head;
    return NULL;
}

static void start_anew(rill_model *model) {
    if (model->original) {
        rill_state_copy(model->state, model->original->state);
        return;
    }
    unsigned flags = rill_cpu_has_vectors() ? MODEL_VECTORS : 0;
    rill_state_init(model->state, model->recipe.coder, model->recipe.memory, flags);
    for (size_t message = 0, at = 0; at < model->sample_size; message++) {
        size_t size = sample_message_size(model->lengths, message);
        rill_model_learn(model->state, model->sample + at, size);
        at += size;
    }
}

const rill_error *rill_model_init(
    rill_model **model, void *space, size_t size, rill_coder coder, size_t memory,
    const rill_codebook *codebook
) {
    rill_model head = {.recipe.key = rill_key_of(codebook)};
    TRY(settle(&head.recipe, coder, memory));
    if (codebook) {
        head.lengths = codebook->lengths;
        head.sample = codebook->sample;
        head.sample_size = codebook->sample_size;
    }
    TRY(place(model, space, size, head));
    start_anew(*model);
    return NULL;
}

const rill_error *
rill_model_copy(rill_model **model, void *space, size_t size, const rill_model *original) {
    if (original->original) original = original->original;
    if (!original->at_start)
        FAIL(RILL_OPTION_ERROR, "a model that has coded data cannot be copied");
    rill_model head = *original;
    head.original = original;
    TRY(place(model, space, size, head));
    start_anew(*model);
    return NULL;
}

rill_needs rill_needs_of(const Recipe *recipe) {
    rill_needs needs = {(rill_coder)recipe->coder->id, recipe->memory, ""};
    if (recipe->key.kind == TRAINED_KEY) rill_id_prefix(needs.codebook, &recipe->key);
    return needs;
}

const rill_error *rill_check_model(const rill_model *model, const rill_needs *needs) {
    char prefix[sizeof needs->codebook] = "";
    if (model) rill_id_prefix(prefix, &model->recipe.key);
    if (needs->codebook[0] && !same_text(prefix, needs->codebook)) {
        FAIL(
            RILL_UNKNOWN_CODEBOOK_ERROR, "missing codebook: the data names one that was not given"
        );
    }
    if (!model || model->recipe.coder->id != needs->coder
        || model->recipe.memory != needs->memory) {
        FAIL(RILL_OPTION_ERROR, "the data needs a model with another coder or memory");
    }
    if (!needs->codebook[0] && model->sample_size) {
        FAIL(RILL_OPTION_ERROR, "the data needs a model that no codebook has primed");
    }
    return NULL;
}

void rill_begin_frame(rill_model *model) {
    if (!model->at_start) start_anew(model);
    model->at_start = false;
}

// The journal restores lines from the original, or as zeros.
static bool can_undo(const rill_model *model) {
    return model->original || !model->sample_size;
}

void rill_begin_record(rill_model *model) {
    rill_begin_frame(model);
    if (can_undo(model)) rill_model_begin_record(model->state);
}

void rill_end_record(rill_model *model) {
    if (!can_undo(model)) return;
    rill_model_undo_record(model->state, model->original ? model->original->state : NULL);
    model->at_start = true;
}

const rill_error *
rill_decode_block(rill_model *model, const uint8_t *payload, size_t size, rill_output *out) {
    if (!room_in(out)) return &rill_no_room;
    size = rill_model_decode(model->state, payload, size, out->data + out->size, room_in(out));
    if (size == NO_ROOM) return &rill_no_room;
    if (!size) FAIL(RILL_CORRUPT_DATA_ERROR, "damaged block: it expands to 0 bytes");
    out->size += size;
    return NULL;
}
