#define VECTOR_UNIT
#include "loop.h"

#if HAS_VECTOR_LOOPS
TARGET size_t rill_mix_max_vector_loop(Model *model, const Job *job) {
    return code_block(model, job);
}
#endif
