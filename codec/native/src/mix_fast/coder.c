#include "loop.h"

_Static_assert(sizeof(State) <= 10 * LINE, "the slots take all else that the memory holds");

static void lay_out(Layout *layout) {
    uint32_t memory = layout->memory, ring_size = memory / 4, slots = memory / 8192 * 191 - 60;
    State *state = carve(layout, sizeof *state);
    state->ring_size = ring_size;
    state->index_size = ring_size <= NARROW_RING ? memory / 16 : memory / 32;
    state->first_slots = slots - (SLOTS_PER_CONTEXT - 1);
    state->ring = (uint8_t *)carve(layout, LINE + ring_size + STRIDE) + LINE;
    state->marks = carve(layout, ring_size + STRIDE);
    state->index = carve(layout, memory / 8);
    state->slots = carve(layout, slots * sizeof(Slot));
}

#if HAS_PLAIN_LOOPS
static size_t plain_loop(Model *model, const Job *job) {
    return code_block(model, job, job->decoding, true);
}
#endif

const Coder rill_coder_mix_fast = {
    .id = 9,
    .least_memory = 1 << 14,
    .most_memory = 1 << 22,
    .default_memory = 1 << 18,
    .lay_out = lay_out,
#if HAS_PLAIN_LOOPS
    .plain = plain_loop,
#endif
#if HAS_VECTOR_LOOPS
    .vector = rill_mix_fast_vector_loop,
#endif
};
