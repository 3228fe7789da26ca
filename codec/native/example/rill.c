// A filter from standard input to standard output, and a tour of rill.h.
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <rill.h>

static const char usage[] = "usage: rill -c mix|mix-max|mix-fast [CODEBOOK] < plain > packed\n"
                            "       rill -d [CODEBOOK] < packed > plain\n";

static uint8_t input[RILL_MAX_PIECE];
static uint8_t output[RILL_BOUND(sizeof input)];
static rill_codebook codebook;

static _Noreturn void fail(const char *subject, const char *message) {
    (void)fprintf(stderr, "rill: %s: %s\n", subject, message);
    exit(1);
}

static void check(const rill_error *error) {
    if (error) fail(rill_code_name(error->code), error->message);
}

// Move what a call left to the front, and read more behind it. Return false at the end.
static bool refill(rill_input *in) {
    memmove(input, in->data, in->size);
    size_t added = fread(input + in->size, 1, sizeof input - in->size, stdin);
    if (ferror(stdin)) fail("standard input", strerror(errno));
    *in = (rill_input){input, in->size + added};
    return added > 0;
}

static void drain(rill_output *out) {
    if (fwrite(out->data, 1, out->size, stdout) < out->size)
        fail("standard output", strerror(errno));
    out->size = 0;
}

static void load_codebook(const char *path) {
    static uint8_t *bytes; // the codebook and its models point here
    FILE *file = fopen(path, "rb");
    if (!file) fail(path, strerror(errno));
    size_t size = 0;
    do {
        size_t more = size + RILL_MAX_BLOCK;
        uint8_t *grown = realloc(bytes, size + more);
        if (!grown) fail(path, strerror(errno));
        bytes = grown;
        size += fread(bytes + size, 1, more, file);
    } while (!feof(file) && !ferror(file));
    if (ferror(file) || fclose(file) != 0) fail(path, strerror(errno));
    check(rill_codebook_init(&codebook, bytes, size));
}

// Make a model in place of the last one.
static rill_model *new_model(rill_coder coder, size_t memory, bool primed) {
    static void *space;
    size_t size = rill_model_size(coder, memory);
    free(space);
    space = malloc(size);
    rill_model *model = NULL;
    check(rill_model_init(&model, space, size, coder, memory, primed ? &codebook : NULL));
    return model;
}

static void compress(const char *coder_name, bool has_codebook) {
    rill_coder coder = RILL_MIX;
    check(rill_coder_named(&coder, coder_name));
    rill_encoder encoder;
    check(rill_encoder_init(&encoder, new_model(coder, 0, has_codebook), 0, 0));
    rill_input in = {input, 0};
    rill_output out = {output, sizeof output, 0};
    for (bool more = true; more;) {
        more = refill(&in);
        check(rill_compress(&encoder, &in, &out, more ? RILL_CONTINUE : RILL_FLUSH_FRAME));
        drain(&out);
    }
}

static void expand(void) {
    rill_decoder decoder;
    rill_decoder_init(&decoder, NULL, RILL_NO_LIMIT);
    decoder.live = false;
    rill_input in = {input, 0};
    rill_output out = {output, sizeof output, 0};
    do {
        check(rill_expand(&decoder, &in, &out));
        if (!decoder.suspect) drain(&out);
        if (decoder.event == RILL_NEEDS_MODEL) {
            const rill_needs *needs = &decoder.needs;
            bool primed = needs->codebook[0];
            if (primed && strncmp(codebook.id, needs->codebook, strlen(needs->codebook)) != 0) {
                fail(needs->codebook, "missing codebook: give its file after -d");
            }
            check(rill_decoder_set_model(&decoder, new_model(needs->coder, needs->memory, primed)));
        }
    } while (decoder.event != RILL_NEEDS_INPUT || refill(&in));
    const rill_error *error = rill_expand_finish(&decoder, &in);
    if (!decoder.suspect) drain(&out);
    check(error);
}

int main(int argc, char **argv) {
    bool compressing = argc > 1 && strcmp(argv[1], "-c") == 0;
    bool expanding = argc > 1 && strcmp(argv[1], "-d") == 0;
    int codebook_at = compressing ? 3 : 2;
    if (!(compressing || expanding) || argc < codebook_at || argc > codebook_at + 1) {
        (void)fputs(usage, stderr);
        return 1;
    }
    bool has_codebook = argc > codebook_at;
    if (has_codebook) load_codebook(argv[codebook_at]);
    if (compressing) {
        compress(argv[2], has_codebook);
    } else {
        expand();
    }
    if (fflush(stdout) != 0) fail("standard output", strerror(errno));
    return 0;
}
