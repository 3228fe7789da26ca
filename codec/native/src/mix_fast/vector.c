#define VECTOR_UNIT
#include "loop.h"

#if HAS_VECTOR_LOOPS
TARGET size_t rill_mix_fast_vector_loop(Model *model, const Job *job) {
    if (model->journal.recording || job->marks) {
        return job->decoding ? code_block(model, job, true, true)
                             : code_block(model, job, false, true);
    }
    return job->decoding ? code_block(model, job, true, false)
                         : code_block(model, job, false, false);
}
#endif
