// Expands any bytes as streams. How they are cut must change neither the output nor the error.
#include "fuzz.h"

enum { MODE = 7, LIVE = 1, IN_PIECES = 2, SIZE_SHIFT = 3 }; // IN_PIECES is slow, so it is rare

static const rill_error *give_model(rill_decoder *decoder, bool vectors) {
    static const rill_error refusal = {RILL_LIMIT_ERROR, "this model is another run's"};
    const rill_needs *needs = &decoder->needs;
    if (needs->coder != coder || needs->memory != least_memory) return &refusal;
    return rill_decoder_set_model(decoder, small_model(needs->codebook[0], vectors, 0));
}

static const rill_error *expand(unsigned choice, rill_input all, size_t step, rill_output *out) {
    rill_decoder decoder;
    rill_decoder_init(&decoder, NULL, choice >> SIZE_SHIFT ? RILL_NO_LIMIT : 1);
    decoder.live = choice & LIVE;
    rill_input in = {all.data, 0};
    for (;;) {
        const rill_error *error = rill_expand(&decoder, &in, out);
        assert(decoder.offset == (size_t)(in.data - all.data) && decoder.verified <= out->size);
        if (error) assert(rill_expand(&decoder, &in, out) == error);
        if (!error && decoder.event == RILL_NEEDS_MODEL) {
            error = give_model(&decoder, !wants_plain_loop(choice >> SIZE_SHIFT));
        }
        if (error) return error;
        if (decoder.event != RILL_NEEDS_INPUT) continue;
        size_t left = all.size - decoder.offset - in.size;
        if (!left) return rill_expand_finish(&decoder, &in);
        in.size += step < left ? step : left;
    }
}

void fuzz(unsigned choice, rill_input in) {
    // Any payload may expand to a whole block, so it is the little room that keeps a run short.
    size_t size = 1 + (choice >> SIZE_SHIFT);
    rill_output whole = new_output(size * size / 8 + 8);
    const rill_error *error = expand(choice, in, in.size, &whole);
    assert(!error || (error->message[0] && rill_code_name(error->code)[0]));
    if ((choice & MODE) == IN_PIECES) {
        rill_output cut = new_output(whole.capacity);
        assert(expand(choice, in, 1 + size % 5, &cut) == error);
        assert(holds(&cut, whole.data, whole.size));
        free(cut.data);
    }
    free(whole.data);
}
