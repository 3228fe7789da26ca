// The JNI functions of bitrill.internal.NativeModel, which checks their arguments.
//
// The library is linked against no C library. It imports only malloc, calloc, free and memcpy's
// family, which the dynamic linker finds in the JVM's own, so one build serves glibc and musl.
#include <jni.h>

#include "model.h"

void *malloc(size_t size);
void *calloc(size_t count, size_t size);
void free(void *memory);

#define NATIVE(type, name) JNIEXPORT type JNICALL Java_bitrill_internal_NativeModel_##name
#define UNUSED __attribute__((unused))

enum { TOO_LARGE = -1, SLACK = 4096 }; // as in Model.java

// Java's arrays are copied in and out. Pinning them would stall the garbage collector for as long
// as a block takes to code. Only the pages that a stream's blocks reach are ever touched.
typedef struct {
    Model *model;
    const Model *baseline; // NULL unless the model codes records
    void *allocation;
    uint8_t input[MAX_BLOCK_SIZE];
    uint8_t output[2 * MAX_BLOCK_SIZE + SLACK];
} Handle;

static Handle *handle_at(jlong address) {
    return (Handle *)(intptr_t)address; // NOLINT(performance-no-int-to-ptr)
}

// Take over `allocation`, which may be NULL, and point `model` at its first whole line.
static Handle *new_handle(uint8_t *allocation) {
    Handle *handle = allocation ? malloc(sizeof(Handle)) : NULL;
    if (!handle) {
        free(allocation);
        return NULL;
    }
    handle->model = (Model *)(allocation + -(uintptr_t)allocation % LINE);
    handle->baseline = NULL;
    handle->allocation = allocation;
    return handle;
}

static void begin_block(JNIEnv *env, Handle *handle, jbyteArray input, jint offset, jint size) {
    (*env)->GetByteArrayRegion(env, input, offset, size, (jbyte *)handle->input);
    if (handle->baseline) rill_model_begin_record(handle->model);
}

static void end_block(Handle *handle) {
    if (handle->baseline) rill_model_undo_record(handle->model, handle->baseline);
}

NATIVE(jlong, create)(UNUSED JNIEnv *env, UNUSED jclass type, jint coder_id, jint memory) {
    const Coder *coder = coder_id == rill_coder_mix.id ? &rill_coder_mix : &rill_coder_mix_fast;
    size_t size = rill_state_size(coder, (size_t)memory);
    Handle *handle = size ? new_handle(calloc(size + LINE, 1)) : NULL;
    if (!handle) return 0;
    unsigned flags = MODEL_ZEROED | (rill_cpu_has_vectors() ? MODEL_VECTORS : 0);
    rill_state_init(handle->model, coder, (size_t)memory, flags);
    return (intptr_t)handle;
}

NATIVE(jlong, duplicate)(UNUSED JNIEnv *env, UNUSED jclass type, jlong address, jboolean records) {
    const Model *original = handle_at(address)->model;
    Handle *handle = new_handle(malloc(rill_state_size(original->coder, original->memory) + LINE));
    if (!handle) return 0;
    rill_state_copy(handle->model, original);
    handle->baseline = records ? original : NULL;
    return (intptr_t)handle;
}

NATIVE(void, destroy)(UNUSED JNIEnv *env, UNUSED jclass type, jlong address) {
    Handle *handle = handle_at(address);
    if (handle) free(handle->allocation);
    free(handle);
}

NATIVE(jint, encode)
(JNIEnv *env, UNUSED jclass type, jlong address, jbyteArray block, jint offset, jint size,
 jbyteArray output, jint at) {
    Handle *handle = handle_at(address);
    size_t length = (size_t)size;
    begin_block(env, handle, block, offset, size);
    size_t written = rill_model_encode(
        handle->model, handle->input, length, handle->output, 2 * length + SLACK, NULL
    );
    end_block(handle);
    if (written > length) return TOO_LARGE;
    (*env)->SetByteArrayRegion(env, output, at, (jint)written, (jbyte *)handle->output);
    return (jint)written;
}

NATIVE(jint, decode)
(JNIEnv *env, UNUSED jclass type, jlong address, jbyteArray payload, jint offset, jint size,
 jbyteArray output, jint at) {
    Handle *handle = handle_at(address);
    begin_block(env, handle, payload, offset, size);
    size_t written = rill_model_decode(
        handle->model, handle->input, (size_t)size, handle->output, MAX_BLOCK_SIZE
    );
    end_block(handle);
    (*env)->SetByteArrayRegion(env, output, at, (jint)written, (jbyte *)handle->output);
    return (jint)written;
}

NATIVE(void, learn)
(JNIEnv *env, UNUSED jclass type, jlong address, jbyteArray block, jint offset, jint size) {
    Handle *handle = handle_at(address);
    begin_block(env, handle, block, offset, size);
    rill_model_learn(handle->model, handle->input, (size_t)size);
    end_block(handle);
}
