#define VECTOR_UNIT
#include "loop.h"

#if HAS_VECTOR_LOOPS
TARGET size_t rill_mix_vector_loop(Model *model, const Job *job) {
#if defined(__OPTIMIZE_SIZE__) || defined(VECTORS_WASM) // one loop for all, as size counts
    return code_block(model, job, job->decoding, model->journal.recording);
#else
    if (model->journal.recording) return code_block(model, job, job->decoding, true);
    if (job->decoding) return code_block(model, job, true, false);
    return code_block(model, job, false, false);
#endif
}
#endif
