#include <stdio.h>

#include "../src/format/models.h"
#include "fuzz.h"

rill_coder coder;
size_t least_memory;
rill_codebook codebook;
bool use_vectors = true;

static bool has_vectors, reached;
static size_t runs_that_reached;

// The linker's --wrap puts these in the way of the core's calls.
// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)
__typeof__(rill_cpu_has_vectors) __real_rill_cpu_has_vectors;
__typeof__(rill_model_decode) __real_rill_model_decode;
__typeof__(rill_model_learn) __real_rill_model_learn;

bool __wrap_rill_cpu_has_vectors(void) {
    return has_vectors && use_vectors;
}

size_t __wrap_rill_model_decode(
    Model *model, const uint8_t *payload, size_t size, uint8_t *block, size_t room
) {
    reached = true;
    return __real_rill_model_decode(model, payload, size, block, room);
}

void __wrap_rill_model_learn(Model *model, const uint8_t *block, size_t size) {
    reached = true;
    __real_rill_model_learn(model, block, size);
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

rill_model *new_model(size_t memory, const rill_codebook *book) {
    size_t size = rill_model_size(coder, memory);
    rill_model *model = NULL;
    assert(!rill_model_init(&model, malloc(size), size, coder, memory, book));
    return model;
}

rill_model *new_copy(size_t memory, const rill_model *original) {
    size_t size = rill_model_size(coder, memory);
    rill_model *model = NULL;
    assert(!rill_model_copy(&model, malloc(size), size, original));
    return model;
}

rill_model *small_model(bool primed, bool vectors, size_t end) {
    static rill_model *originals[2], *models[2][2][2];
    use_vectors = vectors;
    if (primed && !originals[vectors]) originals[vectors] = new_model(least_memory, &codebook);
    rill_model **model = &models[primed][vectors][end];
    if (!*model) {
        *model =
            primed ? new_copy(least_memory, originals[vectors]) : new_model(least_memory, NULL);
    }
    return *model;
}

bool wants_plain_loop(unsigned number) {
    return number % (coder == RILL_MIX_FAST ? 2 : 8) == 0;
}

rill_output new_output(size_t capacity) {
    return (rill_output){malloc(capacity), capacity, 0};
}

bool holds(const rill_output *out, const void *bytes, size_t size) {
    return out->size == size && memcmp(out->data, bytes, size) == 0;
}

static void report(void) {
    (void)fprintf(stderr, "stat::reached_the_coder: %zu\n", runs_that_reached);
}

int LLVMFuzzerInitialize(const int *argc, char ***argv) {
    (void)argc, (void)argv;
    const char *name = getenv("RILL_FUZZ_CODER"), *path = getenv("RILL_FUZZ_CODEBOOK");
    assert(name && path && !rill_coder_named(&coder, name));
    for (least_memory = 1; !rill_model_size(coder, least_memory);) least_memory *= 2;
    has_vectors = __real_rill_cpu_has_vectors();

    static uint8_t bytes[1 << 20];
    FILE *file = fopen(path, "rb");
    assert(file && !rill_codebook_init(&codebook, bytes, fread(bytes, 1, sizeof bytes, file)));
    return fclose(file) || atexit(report);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    reached = false;
    if (size) fuzz(data[0], (rill_input){data + 1, size - 1});
    runs_that_reached += reached;
    return 0;
}
