// A planted fault, to prove that the sanitizer sees inside a model: this target writes on from a
// coder's first table, and must be stopped at the gap behind it.
#include "../src/format/models.h"
#include "fuzz.h"

void fuzz(unsigned choice, rill_input in) {
    (void)choice, (void)in;
    volatile uint8_t *table = root_of(small_model(false, true, 0)->state);
    for (size_t at = 0; at < least_memory / 2; at++) table[at] = 0;
}
