#include "loop.h"

static void lay_out(Layout *layout) {
    uint32_t memory = layout->memory;
    uint32_t capped = lesser(memory, 4 << 20); // some tables gain nothing beyond it
    Mix *mix = carve(layout, sizeof *mix);
    lay_out_slots(&mix->slots, layout, memory / 64 * 39 - (80 << 10));
    mix->tables = carve(layout, sizeof(Tables));
    mix->row_pairs = capped >> 14;
    mix->rows = carve(layout, sizeof(Lanes) * INPUTS * 2 * mix->row_pairs);
    lay_out_places(&mix->places, layout, capped / 64);
    lay_out_gate(&mix->gate, layout, memory / 32);
    lay_out_groups(&mix->groups, layout, capped / 128);
    lay_out_index(&mix->index, layout, memory / 32);
    lay_out_history(&mix->history, layout, memory / 4);
}

#if HAS_PLAIN_LOOPS
static size_t plain_loop(Model *model, const Job *job) {
    return code_block(model, job, job->decoding, model->journal.recording);
}
#endif

const Coder rill_coder_mix = {
    .id = 1,
    .least_memory = 256 << 10,
    .most_memory = 256 << 20,
    .default_memory = 4 << 20,
    .lay_out = lay_out,
#if HAS_PLAIN_LOOPS
    .plain = plain_loop,
#endif
#if HAS_VECTOR_LOOPS
    .vector = rill_mix_vector_loop,
#endif
};
