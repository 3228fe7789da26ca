#include "check.h"
#include "../src/common/bits.h"
#include "../src/format/errors.h"

typedef enum { NO_MORE, STREAM, RECORD, CODEBOOK } Kind;

typedef struct {
    Kind kind;
    uint32_t coder, memory, flags, frame_size;
    uint32_t error; // the code that `packed` must fail with, or 0
    rill_input name, builtin, codebook_file; // the first two end in a zero
    rill_input data, sizes; // the messages joined, and four bytes for the size of each
    rill_input packed;
} Case;

static const rill_error differs = {0, "the bytes differ"};

static uint32_t take_number(const uint8_t **at) {
    *at += 4;
    return load_le32(*at - 4);
}

static rill_input take_string(const uint8_t **at) {
    size_t size = take_number(at);
    *at += size;
    return (rill_input){*at - size, size};
}

static bool take_case(const uint8_t **at, Case *c) {
    c->kind = (Kind)take_number(at);
    if (c->kind == NO_MORE) return false;
    c->coder = take_number(at);
    c->memory = take_number(at);
    c->flags = take_number(at);
    c->frame_size = take_number(at);
    c->error = take_number(at);
    c->name = take_string(at);
    c->builtin = take_string(at);
    c->codebook_file = take_string(at);
    c->data = take_string(at);
    c->sizes = take_string(at);
    c->packed = take_string(at);
    return true;
}

// The output must be the next bytes of `expected`. It is emptied.
static const rill_error *match(rill_output *out, rill_input *expected) {
    if (out->size > expected->size || memcmp(out->data, expected->data, out->size) != 0) {
        return &differs;
    }
    *expected = (rill_input){expected->data + out->size, expected->size - out->size};
    out->size = 0;
    return NULL;
}

static const rill_error *
make_model(rill_model **model, const Case *c, const rill_needs *needs, const Bench *bench) {
    rill_codebook book;
    bool has_book = c->builtin.size > 1 || needs->codebook[0];
    if (c->builtin.size > 1) {
        TRY(rill_codebook_builtin(&book, (const char *)c->builtin.data));
    } else if (has_book) {
        TRY(rill_codebook_init(&book, c->codebook_file.data, c->codebook_file.size));
    }
    TRY(rill_model_init(
        model, bench->spaces[0], bench->space_size, needs->coder, needs->memory,
        has_book ? &book : NULL
    ));
    return has_book ? rill_model_copy(model, bench->spaces[1], bench->space_size, *model) : NULL;
}

static const rill_error *compress_stream(const Case *c, rill_model *model, const Bench *bench) {
    rill_encoder encoder;
    TRY(rill_encoder_init(&encoder, model, c->flags, c->frame_size));
    rill_input in = {c->data.data, 0}, expected = c->packed;
    const uint8_t *at = c->sizes.data, *end = at + c->sizes.size;
    while (at < end) {
        in.size = take_number(&at);
        rill_output out = {bench->buffer, rill_bound(in.size), 0};
        if (out.capacity > bench->buffer_size) return &rill_no_room;
        TRY(rill_compress(&encoder, &in, &out, at < end ? RILL_FLUSH_BLOCK : RILL_FLUSH_FRAME));
        TRY(match(&out, &expected));
    }
    return expected.size ? &differs : NULL;
}

static const rill_error *expand_stream(const Case *c, rill_model *model, const Bench *bench) {
    rill_decoder decoder;
    rill_decoder_init(&decoder, model, RILL_NO_LIMIT);
    rill_input in = c->packed, expected = c->data;
    rill_output out = {bench->buffer, RILL_MAX_BLOCK, 0};
    do {
        TRY(rill_expand(&decoder, &in, &out));
        if (c->error) out.size = 0;
        TRY(match(&out, &expected));
        if (decoder.event == RILL_NEEDS_MODEL) {
            TRY(make_model(&model, c, &decoder.needs, bench));
            TRY(rill_decoder_set_model(&decoder, model));
        }
    } while (decoder.event != RILL_NEEDS_INPUT);
    TRY(rill_expand_finish(&decoder, &in));
    return expected.size ? &differs : NULL;
}

static const rill_error *compress_record(const Case *c, rill_model *model, const Bench *bench) {
    rill_input expected = c->packed;
    rill_output out = {bench->buffer, bench->buffer_size, 0};
    TRY(rill_record_compress(model, c->flags, c->data.data, c->data.size, &out));
    TRY(match(&out, &expected));
    return expected.size ? &differs : NULL;
}

static const rill_error *expand_record(const Case *c, rill_model *model, const Bench *bench) {
    if (!model) {
        rill_needs needs;
        TRY(rill_record_needs(&needs, c->packed.data, c->packed.size));
        if (needs.coder) TRY(make_model(&model, c, &needs, bench));
    }
    rill_input expected = c->data;
    rill_output out = {bench->buffer, bench->buffer_size, 0};
    TRY(rill_record_expand(model, c->flags, c->packed.data, c->packed.size, &out));
    TRY(match(&out, &expected));
    return expected.size ? &differs : NULL;
}

static const rill_error *run(const Case *c, const Bench *bench) {
    if (c->kind == CODEBOOK) {
        return rill_codebook_init(&(rill_codebook){0}, c->packed.data, c->packed.size);
    }
    rill_model *model = NULL;
    if (!c->error) {
        rill_needs needs = {(rill_coder)c->coder, c->memory, {c->codebook_file.size ? '?' : '\0'}};
        TRY(make_model(&model, c, &needs, bench));
        TRY((c->kind == STREAM ? compress_stream : compress_record)(c, model, bench));
    }
    return (c->kind == STREAM ? expand_stream : expand_record)(c, model, bench);
}

void print_number(size_t number) {
    char digits[24] = "", *first = digits + sizeof digits - 1;
    do {
        *--first = (char)('0' + number % 10);
    } while (number /= 10);
    print(first);
}

bool check_cases(const uint8_t *cases, const Bench *bench) {
    size_t count = 0, passed = 0;
    for (Case c; take_case(&cases, &c); count++) {
        const rill_error *error = run(&c, bench);
        if (error ? c.error && error->code == c.error : !c.error) {
            passed++;
            continue;
        }
        print((const char *)c.name.data);
        print(": ");
        print(error ? error->message : "no error");
        print("\n");
    }
    print_number(passed);
    print(" of ");
    print_number(count);
    print(" cases passed\n");
    return count && passed == count;
}
