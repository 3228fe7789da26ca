#define VECTOR_UNIT
#include "loop.h"

#if HAS_VECTOR_LOOPS
TARGET size_t rill_mix_fast_vector_loop(Model *model, const Job *job) {
    if (model->journal.recording || job->marks) return code_block(model, job, job->decoding, true);
    if (job->decoding) return code_block(model, job, true, false);
    return code_block(model, job, false, false);
}
#endif
