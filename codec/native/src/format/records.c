// Records: messages that each expand alone from a codebook.
#include "frames.h"
#include "pieces.h"
#include "wire.h"

// A body's form. In a bare record these are also the escape bytes: any other starts a coded body.
typedef enum { LONG = 0xA5, CODED = 0xA6, STORED = 0xA7 } Form;

// The first byte of a tagged record.
enum { CODER_MASK = 0x1F, NO_CODER = 0x1F, BUILTIN = 0x20, CHECKED = 0x40, IS_LONG = 0x80 };

enum { LONGEST_HEAD = 1 + TRAINED_KEY };

typedef struct {
    Form form;
    bool checked;
    Recipe recipe; // unless the form is STORED
} Head;

static bool is_escape(uint8_t byte) {
    return byte >= LONG && byte <= STORED;
}

static const rill_error *check_flags(unsigned flags) {
    if (flags & ~(RILL_BARE | RILL_CHECKSUM)) {
        FAIL(RILL_OPTION_ERROR, "a record's only flags are RILL_BARE and RILL_CHECKSUM");
    }
    return NULL;
}

static const rill_error *check_own_model(const rill_model *model, unsigned flags) {
    if (!model || model->recipe.key.kind == NO_KEY) {
        FAIL(RILL_OPTION_ERROR, "records need a model with a codebook");
    }
    if (!(flags & RILL_BARE) && model->recipe.memory != model->recipe.coder->default_memory) {
        FAIL(RILL_OPTION_ERROR, "tagged records need the coder's default memory: use RILL_BARE");
    }
    return NULL;
}

// `scratch` is empty, and has room for the message as a stream. The body is there or is the
// message.
static Form make_body(rill_model *model, rill_input *body, rill_output scratch) {
    Form form = body->size > RILL_MAX_BLOCK ? LONG : CODED;
    if (form == LONG) {
        rill_encoder encoder;
        rill_input rest = *body;
        rill_encoder_init(&encoder, model, 0, 0);
        rill_put_frames(&encoder, &rest, &scratch, RILL_FLUSH_FRAME);
    } else if (body->size) {
        rill_begin_record(model);
        scratch.size = encode_block(model, body->data, body->size, scratch.data);
        rill_end_record(model);
    }
    if (scratch.size >= body->size) return STORED;
    *body = (rill_input){scratch.data, scratch.size};
    return form;
}

static void put_tag(rill_output *out, const Head *head) {
    size_t checked = head->checked ? CHECKED : 0;
    if (head->form == STORED) {
        put_byte(out, NO_CODER | checked);
        return;
    }
    const Key *key = &head->recipe.key;
    size_t builtin = key->kind == BUILTIN_KEY ? BUILTIN : 0;
    put_byte(out, head->recipe.coder->id | checked | builtin | (head->form == LONG ? IS_LONG : 0));
    put_bytes(out, key->bytes, key->kind);
}

const rill_error *rill_record_compress(
    rill_model *model, unsigned flags, const void *message, size_t size, rill_output *out
) {
    TRY(check_flags(flags));
    TRY(check_own_model(model, flags));
    if (room_in(out) < rill_bound(size)) return &rill_no_room;

    rill_input body = {message, size};
    rill_output scratch = {out->data + out->size + LONGEST_HEAD, room_in(out) - LONGEST_HEAD, 0};
    Head head = {make_body(model, &body, scratch), flags & RILL_CHECKSUM, model->recipe};
    if (!(flags & RILL_BARE)) {
        put_tag(out, &head);
    } else if (head.form != CODED || !body.size || is_escape(body.data[0])) {
        put_byte(out, head.form);
    }
    put_bytes(out, body.data, body.size);
    if (head.checked) rill_put_crc(out, rill_crc32(0, message, size));
    return NULL;
}

static const rill_error *take_tag(rill_input *in, Head *head) {
    uint8_t tag = 0;
    TRY(take_byte(in, &tag));
    head->checked = tag & CHECKED;
    if ((tag & CODER_MASK) == NO_CODER) {
        if (tag & (BUILTIN | IS_LONG)) {
            FAIL(RILL_RESERVED_VALUE_ERROR, "not a tagged record: its first byte is reserved");
        }
        head->form = STORED;
        return NULL;
    }
    head->form = tag & IS_LONG ? LONG : CODED;
    TRY(rill_find_coder(tag & CODER_MASK, &head->recipe.coder));
    head->recipe.memory = head->recipe.coder->default_memory;
    return rill_take_key(in, tag & BUILTIN ? BUILTIN_KEY : TRAINED_KEY, &head->recipe.key);
}

const rill_error *rill_record_needs(rill_needs *needs, const void *record, size_t size) {
    Head head = {0};
    TRY(take_tag(&(rill_input){record, size}, &head));
    *needs = head.form == STORED ? (rill_needs){0} : rill_needs_of(&head.recipe);
    return NULL;
}

static const rill_error *
take_head(const rill_model *model, unsigned flags, rill_input *in, Head *head) {
    if (!(flags & RILL_BARE)) {
        TRY(take_tag(in, head));
        if (head->form == STORED) return NULL;
        rill_needs needs = rill_needs_of(&head->recipe);
        return rill_check_model(model, &needs);
    }
    TRY(check_own_model(model, flags));
    *head = (Head){CODED, flags & RILL_CHECKSUM, model->recipe};
    if (!in->size) return &rill_ran_out;
    if (is_escape(in->data[0])) {
        head->form = (Form)in->data[0];
        *in = (rill_input){in->data + 1, in->size - 1};
    }
    return NULL;
}

// If a frame's header starts here, it must name the record's model. Other faults are the decoder's.
static const rill_error *check_frame(const Recipe *own, rill_input in) {
    Recipe named = {0};
    bool check_blocks = false;
    if (!may_start_with(&in, rill_magic, MAGIC_SIZE)
        || rill_take_header(&in, &named, &check_blocks)) {
        return NULL;
    }
    bool same_codebook = rill_same_codebook(&named.key, &own->key);
    if (!same_codebook && named.key.kind == TRAINED_KEY) {
        FAIL(RILL_UNKNOWN_CODEBOOK_ERROR, "damaged record: its frame names another codebook");
    }
    if (!same_codebook || named.coder != own->coder || named.memory != own->memory) {
        FAIL(RILL_CORRUPT_DATA_ERROR, "damaged record: its frame names another model than it does");
    }
    return NULL;
}

static const rill_error *
expand_long(rill_model *model, const Recipe *recipe, rill_input body, rill_output *out) {
    rill_decoder decoder;
    rill_decoder_init(&decoder, model, RILL_NO_LIMIT);
    do {
        if (decoder.place != IN_FRAME) TRY(check_frame(recipe, body));
        TRY(rill_expand(&decoder, &body, out));
    } while (decoder.event == RILL_HAS_OUTPUT);
    if (decoder.event == RILL_STREAM_ENDED && body.size) {
        FAIL(RILL_TRAILING_DATA_ERROR, "damaged record: bytes follow its stream");
    }
    return rill_expand_finish(&decoder, &body);
}

static const rill_error *
expand_body(rill_model *model, const Head *head, rill_input body, rill_output *out) {
    if (head->form == LONG) return expand_long(model, &head->recipe, body, out);
    if (head->form == STORED) {
        if (body.size > room_in(out)) return &rill_no_room;
        put_bytes(out, body.data, body.size);
        return NULL;
    }
    if (body.size > RILL_MAX_BLOCK) {
        FAIL(RILL_CORRUPT_DATA_ERROR, "damaged record: it is too long for one block");
    }
    rill_begin_record(model);
    const rill_error *error = rill_decode_block(model, body.data, body.size, out);
    rill_end_record(model);
    return error;
}

const rill_error *rill_record_expand(
    rill_model *model, unsigned flags, const void *record, size_t size, rill_output *out
) {
    rill_input body = {record, size};
    Head head = {0};
    TRY(check_flags(flags));
    TRY(take_head(model, flags, &body, &head));
    if ((flags & RILL_CHECKSUM) && !head.checked) {
        FAIL(RILL_CHECKSUM_ERROR, "this record has no checksum, and one is required");
    }
    if (head.checked) {
        if (body.size < CRC_SIZE) return &rill_ran_out;
        body.size -= CRC_SIZE;
    }

    rill_output message = {out->size ? out->data + out->size : out->data, room_in(out), 0};
    TRY(expand_body(model, &head, body, &message));
    if (head.checked
        && rill_crc32(0, message.data, message.size) != load_le32(body.data + body.size)) {
        FAIL(RILL_CHECKSUM_ERROR, "checksum mismatch: the record is damaged");
    }
    out->size += message.size;
    return NULL;
}
