// The pieces of a frame: how each is written and read, without coding any block.
#ifndef RILL_FORMAT_PIECES_H
#define RILL_FORMAT_PIECES_H

#include "models.h"

enum {
    MAGIC_SIZE = 4,
    CHECKPOINT_INTERVAL = 1 << 16,
    LONGEST_BLOCK_MARKER = 3,

    END_OF_STREAM = 1,
    END_OF_FRAME = 2,
    CHECKPOINT = 3,
    FIRST_LONG_MARKER = 8, // plus the lowest four bits of a number; a varint has the rest
    FIRST_MEDIUM_MARKER = 24, // from here, the marker is the payload's size
    FIRST_SHORT_MARKER = 64 // plus eight times the whole bytes, plus the last three bits
};

INTERNAL extern const uint8_t rill_magic[MAGIC_SIZE];

typedef struct {
    const uint8_t *bytes;
    size_t size;
    bool stored;
    uint8_t completed[FIRST_MEDIUM_MARKER]; // a payload whose last bits came in its marker
} Block;

INTERNAL void rill_put_header(rill_output *out, const Recipe *recipe, bool check_blocks);
// The caller has seen that `in` may start with the magic.
INTERNAL const rill_error *rill_take_header(rill_input *in, Recipe *recipe, bool *check_blocks);

// `payload` may lie in `out`, at least LONGEST_BLOCK_MARKER bytes further on.
INTERNAL void rill_put_coded_block(rill_output *out, const uint8_t *payload, size_t size);
INTERNAL void rill_put_stored_block(rill_output *out, const uint8_t *block, size_t size);
// Reads on from just past a block's marker.
INTERNAL const rill_error *rill_take_block(rill_input *in, uint8_t marker, Block *block);

#endif
