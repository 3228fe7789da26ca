// A model turns one block into a payload and back, and keeps what it learns between blocks. This is
// all that frames, records and the Python binding know of a coder.
//
// A model is one run of the caller's memory, and points at nothing else but constants. So there is
// nothing to free, and any number of threads may copy one, or undo records to it, at once.
#ifndef RILL_MODEL_H
#define RILL_MODEL_H

#include "common/arena.h"

enum { MAX_BLOCK_SIZE = 65536 };

#define NO_ROOM SIZE_MAX

typedef struct Model Model;

typedef struct { // where the encoder stood after a byte: at 8 * written + 64 - log2(range) bits
    size_t written;
    uint64_t range;
} Mark;

typedef struct { // one block's work
    bool decoding;
    const uint8_t *input;
    size_t size;
    uint8_t *output;
    size_t room; // 0 when an encoder is only to learn
    Mark *marks; // NULL unless tracing an encoder
} Job;

// Does a job, and returns the size of its output or NO_ROOM. It reports each write to the journal.
typedef size_t Loop(Model *model, const Job *job);

typedef struct {
    uint8_t id; // on the wire
    uint32_t least_memory; // the option takes each power of two from here
    uint32_t most_memory;
    uint32_t default_memory; // which tagged records use
    // Carves the tables and sets every pointer to them, changing nothing else. It runs again when
    // the arena was copied or restored, so pointers may live there. The first table is `root_of`
    // the model. Tables' sizes are part of the format, so none may depend on the size of a struct.
    void (*lay_out)(Layout *layout);
    Loop *plain; // NULL unless HAS_PLAIN_LOOPS
    Loop *vector; // NULL unless HAS_VECTOR_LOOPS
} Coder;

// A program links only the coders that it names.
INTERNAL extern const Coder rill_coder_mix, rill_coder_mix_max, rill_coder_mix_fast;

// The arena's first line. Its last `memory` / 512 bytes are the journal's, and the rest the
// coder's.
struct Model {
    const Coder *coder;
    Loop *loop;
    uint32_t memory;
    Journal journal;
};

INLINE void *root_of(Model *model) {
    return (uint8_t *)model + LINE + GAP;
}

enum {
    MODEL_VECTORS = 1, // use the vector loop; only where rill_cpu_has_vectors()
    MODEL_ZEROED = 2, // the state is all zeros already, so leave its pages untouched
};

// On x86-64 this asks the processor, which takes microseconds in a virtual machine.
INTERNAL bool rill_cpu_has_vectors(void);

// The bytes of a model's state, or 0 if the coder takes no such `memory`. It is `memory` itself,
// except under AddressSanitizer, where the caller must `unpoison` them before any other use.
INTERNAL size_t rill_state_size(const Coder *coder, size_t memory);

// Make a new model in `state`, which has rill_state_size() bytes and is aligned to LINE.
INTERNAL Model *rill_state_init(void *state, const Coder *coder, size_t memory, unsigned flags);

// Make an independent twin in `state`, which is as for rill_state_init().
INTERNAL Model *rill_state_copy(void *state, const Model *original);

// Code 1 to MAX_BLOCK_SIZE bytes. Return the payload's size, which may be 0, or NO_ROOM; the model
// learns the whole block either way. The last 8 bytes of the room are scratch.
//
// `marks` is NULL, or gets one for each byte and then one for an added end, if the block has one.
INTERNAL size_t rill_model_encode(
    Model *model, const uint8_t *block, size_t size, uint8_t *payload, size_t room, Mark *marks
);

// Return the block's size. Any payload decodes to something, so damage shows only as a size of 0 or
// in a checksum. NO_ROOM leaves the model of no more use, unless a record is then undone.
INTERNAL size_t
rill_model_decode(Model *model, const uint8_t *payload, size_t size, uint8_t *block, size_t room);

// Leave the model as encoding would: for priming, and to follow a block that was stored.
INTERNAL void rill_model_learn(Model *model, const uint8_t *block, size_t size);

// Note what changes from here on, so that it can be undone.
INTERNAL void rill_model_begin_record(Model *model);

// Put the model back as rill_model_begin_record() found it. `baseline` is a model in that state,
// with the same coder and memory, or NULL if the model was new.
INTERNAL void rill_model_undo_record(Model *model, const Model *baseline);

#endif
