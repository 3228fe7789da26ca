#include "pieces.h"

#include "wire.h"

enum { VERSION = 1, CHECK_BLOCKS = 0x01, BUILTIN_CODEBOOK = 0x02, TRAINED_CODEBOOK = 0x04 };

const uint8_t rill_magic[MAGIC_SIZE] = {0xB1, 'R', 'I', 'L'};

void rill_put_header(rill_output *out, const Recipe *recipe, bool check_blocks) {
    const Key *key = &recipe->key;
    put_bytes(out, rill_magic, MAGIC_SIZE);
    put_byte(out, VERSION);
    put_byte(out, recipe->coder->id);
    put_byte(
        out, (check_blocks ? CHECK_BLOCKS : 0U) | (key->kind == BUILTIN_KEY ? BUILTIN_CODEBOOK : 0U)
                 | (key->kind == TRAINED_KEY ? TRAINED_CODEBOOK : 0U)
    );
    put_byte(out, trailing_zeros(recipe->memory / recipe->coder->least_memory));
    put_bytes(out, key->bytes, key->kind);
}

const rill_error *rill_take_header(rill_input *in, Recipe *recipe, bool *check_blocks) {
    const uint8_t *magic = NULL;
    uint8_t version = 0, id = 0, flags = 0, memory_index = 0;
    TRY(take_bytes(in, MAGIC_SIZE, &magic));
    TRY(take_byte(in, &version));
    if (version != VERSION)
        FAIL(RILL_UNKNOWN_VERSION_ERROR, "unknown format version: this Bitrill reads version 1");
    TRY(take_byte(in, &id));
    TRY(rill_find_coder(id, &recipe->coder));

    TRY(take_byte(in, &flags));
    *check_blocks = flags & CHECK_BLOCKS;
    int codebook = flags & ~CHECK_BLOCKS;
    if (codebook && codebook != BUILTIN_CODEBOOK && codebook != TRAINED_CODEBOOK)
        FAIL(RILL_RESERVED_VALUE_ERROR, "reserved flag bits in a frame's header");

    TRY(take_byte(in, &memory_index));
    const Coder *coder = recipe->coder;
    if (memory_index > trailing_zeros(coder->most_memory / coder->least_memory))
        FAIL(RILL_RESERVED_VALUE_ERROR, "the frame gives option memory a reserved value");
    recipe->memory = coder->least_memory << memory_index;
    KeyKind kind = codebook == BUILTIN_CODEBOOK ? BUILTIN_KEY : TRAINED_KEY;
    return rill_take_key(in, codebook ? kind : NO_KEY, &recipe->key);
}

static void put_long_marker(rill_output *out, size_t size, bool stored) {
    size_t number = 2 * size + stored;
    put_byte(out, FIRST_LONG_MARKER + number % 16);
    rill_put_varint(out, number / 16);
}

void rill_put_coded_block(rill_output *out, const uint8_t *payload, size_t size) {
    size_t last = size ? payload[size - 1] : 0;
    if (size <= FIRST_MEDIUM_MARKER && last && !(last & 0x1F)) {
        size--;
        put_byte(out, FIRST_SHORT_MARKER + 8 * size + (last >> 5));
    } else if (size < FIRST_MEDIUM_MARKER) {
        put_byte(out, FIRST_SHORT_MARKER + 8 * size);
    } else if (size < FIRST_SHORT_MARKER) {
        put_byte(out, size);
    } else {
        put_long_marker(out, size, false);
    }
    put_bytes(out, payload, size);
}

void rill_put_stored_block(rill_output *out, const uint8_t *block, size_t size) {
    put_long_marker(out, size, true);
    put_bytes(out, block, size);
}

static const rill_error *take_long_size(rill_input *in, uint8_t marker, Block *block) {
    uint64_t high = 0;
    TRY(rill_take_varint(in, &high));
    size_t low = (size_t)marker - FIRST_LONG_MARKER;
    if (high > RILL_MAX_BLOCK || 8 * high + low / 2 > RILL_MAX_BLOCK)
        FAIL(RILL_CORRUPT_DATA_ERROR, "a block claims more than 65536 bytes");
    block->size = 8 * (size_t)high + low / 2;
    block->stored = low % 2;
    if (block->stored && !block->size)
        FAIL(RILL_CORRUPT_DATA_ERROR, "a stored block claims 0 bytes");
    return NULL;
}

const rill_error *rill_take_block(rill_input *in, uint8_t marker, Block *block) {
    uint8_t last = 0;
    block->size = marker;
    block->stored = false;
    if (marker >= FIRST_SHORT_MARKER) {
        block->size = (block->size - FIRST_SHORT_MARKER) / 8;
        last = (uint8_t)(marker << 5);
    } else if (marker < FIRST_MEDIUM_MARKER) {
        TRY(take_long_size(in, marker, block));
    }
    TRY(take_bytes(in, block->size, &block->bytes));
    if (last) {
        memcpy(block->completed, block->bytes, block->size);
        block->completed[block->size++] = last;
        block->bytes = block->completed;
    }
    return NULL;
}
