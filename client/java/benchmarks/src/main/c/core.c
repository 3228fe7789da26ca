// The jobs of Job.java as loops over the C library's public functions, for CoreInC.java.
#include <jni.h>
#include <stdio.h>
#include <stdlib.h>

#include "rill.h"

#define NATIVE(name) JNIEXPORT jlong JNICALL Java_bitrill_benchmarks_CoreInC_##name

enum { COMPRESS_STREAM, EXPAND_STREAM, COMPRESS_RECORDS, EXPAND_RECORDS };

typedef struct {
    rill_coder coder;
    rill_codebook codebook;
    rill_model *for_records;
    size_t count;
    rill_input *messages;
    rill_input *records;
    rill_output packed; // the stream, or all the records
    rill_output message;
} Contender;

static void must(const rill_error *error) {
    if (!error) return;
    (void)fprintf(stderr, "%s\n", error->message);
    abort();
}

// Returns the model's space, for the caller to free.
static void *new_model(rill_model **model, rill_coder coder, const rill_codebook *codebook) {
    size_t size = rill_model_size(coder, 0);
    void *space = malloc(size);
    must(rill_model_init(model, space, size, coder, 0, codebook));
    return space;
}

static size_t compress_stream(Contender *self) {
    rill_model *model = NULL;
    void *space = new_model(&model, self->coder, NULL);
    rill_encoder encoder;
    must(rill_encoder_init(&encoder, model, 0, 0));
    self->packed.size = 0;
    for (size_t i = 0; i < self->count; i++) {
        rill_input in = self->messages[i];
        rill_flush flush = i + 1 < self->count ? RILL_FLUSH_BLOCK : RILL_FLUSH_FRAME;
        must(rill_compress(&encoder, &in, &self->packed, flush));
    }
    free(space);
    return self->packed.size;
}

static size_t expand_stream(Contender *self) {
    rill_model *model = NULL;
    void *space = new_model(&model, self->coder, NULL);
    rill_decoder decoder;
    rill_decoder_init(&decoder, model, RILL_NO_LIMIT);
    rill_input in = {self->packed.data, self->packed.size};
    size_t total = 0;
    do {
        self->message.size = 0;
        must(rill_expand(&decoder, &in, &self->message));
        total += self->message.size;
    } while (decoder.event == RILL_HAS_OUTPUT);
    free(space);
    return total;
}

static size_t compress_records(Contender *self) {
    self->packed.size = 0;
    for (size_t i = 0; i < self->count; i++) {
        size_t start = self->packed.size;
        rill_input message = self->messages[i];
        must(rill_record_compress(self->for_records, 0, message.data, message.size, &self->packed));
        self->records[i] = (rill_input){self->packed.data + start, self->packed.size - start};
    }
    return self->packed.size;
}

static size_t expand_records(Contender *self) {
    size_t total = 0;
    for (size_t i = 0; i < self->count; i++) {
        rill_input record = self->records[i];
        self->message.size = 0;
        must(rill_record_expand(self->for_records, 0, record.data, record.size, &self->message));
        total += self->message.size;
    }
    return total;
}

// The copy is never released, as a contender lasts as long as its JVM.
static rill_input copy_of(JNIEnv *env, jbyteArray array) {
    jbyte *data = (*env)->GetByteArrayElements(env, array, NULL);
    return (rill_input){(uint8_t *)data, (size_t)(*env)->GetArrayLength(env, array)};
}

// Each message follows its length, in four bytes, lowest first.
static void split(Contender *self, rill_input feed) {
    self->messages = calloc(feed.size / 4, sizeof(rill_input));
    self->records = calloc(feed.size / 4, sizeof(rill_input));
    for (const uint8_t *at = feed.data; at < feed.data + feed.size;) {
        size_t size = at[0] | (size_t)at[1] << 8 | (size_t)at[2] << 16 | (size_t)at[3] << 24;
        self->messages[self->count++] = (rill_input){at + 4, size};
        at += 4 + size;
    }
    size_t room = rill_bound(4 * feed.size) + RILL_MAX_BLOCK;
    self->packed = (rill_output){malloc(room), room, 0};
    self->message = (rill_output){malloc(room), room, 0};
}

NATIVE(open)(JNIEnv *env, jclass type, jstring coder, jbyteArray codebook, jbyteArray messages) {
    (void)type;
    Contender *self = calloc(1, sizeof(Contender));
    must(rill_coder_named(&self->coder, (*env)->GetStringUTFChars(env, coder, NULL)));
    rill_input file = copy_of(env, codebook);
    must(rill_codebook_init(&self->codebook, file.data, file.size));
    rill_model *primed = NULL;
    new_model(&primed, self->coder, &self->codebook);
    size_t size = rill_model_size(self->coder, 0);
    must(rill_model_copy(&self->for_records, malloc(size), size, primed));
    split(self, copy_of(env, messages));
    return (intptr_t)self;
}

NATIVE(run)(JNIEnv *env, jclass type, jlong handle, jint job) {
    (void)env, (void)type;
    static size_t (*const jobs[])(Contender *) = {
        [COMPRESS_STREAM] = compress_stream,
        [EXPAND_STREAM] = expand_stream,
        [COMPRESS_RECORDS] = compress_records,
        [EXPAND_RECORDS] = expand_records,
    };
    return (jlong)jobs[job]((Contender *)(intptr_t)handle); // NOLINT(performance-no-int-to-ptr)
}
