#include "model.h"
#include "common/bits.h"

_Static_assert(sizeof(Model) <= LINE, "a model's head is one line");

static size_t state_size(size_t memory) {
    return memory + ROOM_FOR_GAPS;
}

static size_t journal_size(size_t memory) {
    return state_size(memory) / LINE / 8;
}

// Copy whole lines, or clear them if `from` is NULL.
#ifdef HAS_GAPS
__attribute__((no_sanitize_address)) static void
put_lines(volatile uint8_t *to, const uint8_t *from, size_t size) {
    typedef uint64_t __attribute__((may_alias)) Word; // memcpy would object to the gaps
    for (size_t at = 0; at < size; at += sizeof(Word)) {
        *(volatile Word *)(to + at) = from ? *(const Word *)(from + at) : 0;
    }
}
#else
INLINE void put_lines(uint8_t *to, const uint8_t *from, size_t size) {
    if (from) {
        memcpy(to, from, size);
    } else {
        memset(to, 0, size);
    }
}
#endif

// Point the model at its own state.
static Model *attach(Model *model) {
    Layout layout = {(uint8_t *)model, model->memory, 0};
    size_t for_tables = state_size(model->memory) - journal_size(model->memory);
    model->journal = (Journal){layout.start, (void *)(layout.start + for_tables), false};
    carve(&layout, sizeof(Model));
    model->coder->lay_out(&layout);
#ifdef HAS_GAPS
    if (layout.used > for_tables) __builtin_trap();
    poison(layout.start + layout.used, for_tables - layout.used);
#endif
    return model;
}

size_t rill_state_size(const Coder *coder, size_t memory) {
    bool in_range = coder->least_memory <= memory && memory <= coder->most_memory;
    return in_range && (memory & (memory - 1)) == 0 ? state_size(memory) : 0;
}

Model *rill_state_init(void *state, const Coder *coder, size_t memory, unsigned flags) {
    unpoison(state, state_size(memory));
    if (!(flags & MODEL_ZEROED)) memset(state, 0, state_size(memory));
    bool use_vectors = !coder->plain || (coder->vector && (flags & MODEL_VECTORS));
    Model *model = state;
    model->coder = coder;
    model->loop = use_vectors ? coder->vector : coder->plain;
    model->memory = (uint32_t)memory;
    return attach(model);
}

Model *rill_state_copy(void *state, const Model *original) {
    unpoison(state, state_size(original->memory));
    put_lines(state, (const uint8_t *)original, state_size(original->memory));
    return attach(state);
}

size_t rill_model_encode(
    Model *model, const uint8_t *block, size_t size, uint8_t *payload, size_t room, Mark *marks
) {
    return model->loop(model, &(Job){false, block, size, payload, room, marks});
}

size_t
rill_model_decode(Model *model, const uint8_t *payload, size_t size, uint8_t *block, size_t room) {
    return model->loop(model, &(Job){true, payload, size, block, room, NULL});
}

void rill_model_learn(Model *model, const uint8_t *block, size_t size) {
    uint8_t nowhere = 0;
    rill_model_encode(model, block, size, &nowhere, 0, NULL);
}

void rill_model_begin_record(Model *model) {
    model->journal.recording = true;
}

void rill_model_undo_record(Model *model, const Model *baseline) {
    uint8_t *start = model->journal.start;
    size_t *touched = model->journal.touched;
    size_t words = journal_size(model->memory) / sizeof(size_t);
    for (size_t word = 0; word < words; word++) {
        if (likely(!touched[word])) continue;
        for (size_t lines = touched[word]; lines; lines &= lines - 1) {
            size_t at = (word * LINES_PER_WORD + trailing_zeros(lines)) * LINE;
            put_lines(start + at, baseline ? (const uint8_t *)baseline + at : NULL, LINE);
        }
        touched[word] = 0;
    }
    attach(model);
}
