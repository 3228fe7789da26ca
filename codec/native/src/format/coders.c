// The list of coders. RILL_FAST_ONLY leaves out the two whose memory a microcontroller lacks.
#include "errors.h"
#include "models.h"
#include "text.h"

static const struct {
    const char *name;
    const Coder *coder;
} coders[] = {
#ifndef RILL_FAST_ONLY
    {"mix", &rill_coder_mix},
    {"mix-max", &rill_coder_mix_max},
#endif
    {"mix-fast", &rill_coder_mix_fast},
};

enum { CODERS = sizeof coders / sizeof *coders };

const rill_error *rill_coder_named(rill_coder *coder, const char *name) {
    for (size_t i = 0; i < CODERS; i++) {
        if (same_text(name, coders[i].name)) {
            *coder = (rill_coder)coders[i].coder->id;
            return NULL;
        }
    }
    FAIL(RILL_OPTION_ERROR, "unknown coder: the C core has mix, mix-max and mix-fast");
}

const rill_error *rill_find_coder(unsigned id, const Coder **coder) {
    for (size_t i = 0; i < CODERS; i++) {
        if (coders[i].coder->id == id) {
            *coder = coders[i].coder;
            return NULL;
        }
    }
#ifdef RILL_FAST_ONLY
    if (id == RILL_MIX || id == RILL_MIX_MAX) {
        FAIL(RILL_UNKNOWN_CODER_ERROR, "the data's coder is not mix-fast, this build's only one");
    }
#endif
    if ((id >= 3 && id <= 8) || (id >= 32 && id <= 40)) {
        FAIL(RILL_UNKNOWN_CODER_ERROR, "the data has a classic coder: expand it with Python");
    }
    FAIL(RILL_UNKNOWN_CODER_ERROR, "unknown coder id: a newer Bitrill may have it");
}
