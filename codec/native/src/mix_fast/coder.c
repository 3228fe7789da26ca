#include "loop.h"

enum {
    ROOT_SIZE = 3712,
    RING_SHARE = 4,
    INDEX_SHARE = 8,
    GATE_SHARE = 32,
};

_Static_assert(sizeof(State) <= 3712, "the state outgrows its room");

static void lay_out(Layout *layout) {
    uint32_t memory = layout->memory;
    State *state = carve(layout, ROOT_SIZE);
    state->ring_size = memory / RING_SHARE;
    state->index_size = memory / INDEX_SHARE / (state->ring_size <= NARROW_RING ? 2 : 4);
    state->gate_count = memory / GATE_SHARE;
    uint32_t slot_count = (memory - state->ring_size / 8 * 9 - memory / INDEX_SHARE
                           - 2 * state->gate_count - memory / 512 - 4096)
                          / 16;
    state->context_count = slot_count - (GROUP_SLOTS - 1);

    state->ring = (uint8_t *)carve(layout, LINE + state->ring_size + STRIDE) + LINE;
    state->marks = carve(layout, state->ring_size / 8 + LINE);
    state->index = carve(layout, memory / INDEX_SHARE);
    state->gates = carve(layout, state->gate_count * sizeof(uint16_t));
    state->slots = carve(layout, slot_count * sizeof(Slot));
}

#if HAS_PLAIN_LOOPS
static size_t plain_loop(Model *model, const Job *job) {
    return do_job(model, job);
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
