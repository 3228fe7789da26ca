#define VECTOR_UNIT
#include "loop.h"

#if HAS_VECTOR_LOOPS
TARGET size_t rill_mix_fast_vector_loop(Model *model, const Job *job) {
    return do_job(model, job);
}
#endif
