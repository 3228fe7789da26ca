// What the targets share. tests/native/fuzz.py runs each once for each coder, which it names in
// RILL_FUZZ_CODER, with the codebook file of RILL_FUZZ_CODEBOOK.
#ifndef RILL_FUZZ_H
#define RILL_FUZZ_H

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include <rill.h>

extern rill_coder coder;
extern size_t least_memory;
extern rill_codebook codebook;

// Whether the next model that is made anew may run its vector loop.
extern bool use_vectors;

// Each target defines this. `choice` is the input's first byte, and `in` the rest.
void fuzz(unsigned choice, rill_input in);

// In new space that is never freed.
rill_model *new_model(size_t memory, const rill_codebook *book);
rill_model *new_copy(size_t memory, const rill_model *original);

// A model of the least memory: new, or primed by `codebook`. Each `end` of a link, 0 or 1, has its
// own.
rill_model *small_model(bool primed, bool vectors, size_t end);

// Whether a run with this number, from 0 to 31, should try the plain loop. Half of mix-fast's runs
// do, since that loop is separate code. The other coders' plain loops are slow, and get an eighth.
bool wants_plain_loop(unsigned number);

// Just so much room, so that the sanitizer sees any write past it.
rill_output new_output(size_t capacity);

bool holds(const rill_output *out, const void *bytes, size_t size);

#endif
