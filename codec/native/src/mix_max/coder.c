#include "loop.h"

static void lay_out(Layout *layout) {
    uint32_t memory = layout->memory;
    uint32_t capped = lesser(memory, 16 << 20); // keeps hot tables in cache
    MixMax *max = carve(layout, sizeof *max);
    lay_out_past(&max->past, layout, capped);
    lay_out_gate(&max->gate, layout, capped / 64);
    for (int i = 0; i < 2; i++) {
        max->meanings[i] = carve(layout, sizeof(Meanings));
        lay_out_network(&max->networks[i], layout);
    }
    lay_out_refiner(&max->refiner, layout, lesser(memory / 16, 4 << 20));
    uint32_t for_histories = memory >= 64 << 20 ? memory / 4 * 3 : memory / 8 * 5 - (64 << 10);
    lay_out_histories(&max->table, layout, for_histories);
}

const Coder rill_coder_mix_max = {
    .id = 2,
    .least_memory = 256 << 10,
    .most_memory = 256 << 20,
    .default_memory = 64 << 20,
    .lay_out = lay_out,
#if HAS_PLAIN_LOOPS
    .plain = code_block,
#endif
#if HAS_VECTOR_LOOPS
    .vector = rill_mix_max_vector_loop,
#endif
};
