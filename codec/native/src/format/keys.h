// What a header or a record holds in place of its codebook.
#ifndef RILL_FORMAT_KEYS_H
#define RILL_FORMAT_KEYS_H

#include "errors.h"

// A kind's value is the key's size.
typedef enum { NO_KEY = 0, BUILTIN_KEY = 1, TRAINED_KEY = 4 } KeyKind;

typedef struct {
    KeyKind kind;
    uint8_t bytes[TRAINED_KEY]; // a built-in's index, or the start of an id; then zeros
} Key;

// Refuses a built-in that this release does not have.
INTERNAL const rill_error *rill_take_key(rill_input *in, KeyKind kind, Key *key);

// A file with the very bytes of a built-in has that one's key. `book` may be NULL.
INTERNAL Key rill_key_of(const rill_codebook *book);

// Whether both name one codebook, if in different ways, or neither names any.
INTERNAL bool rill_same_codebook(const Key *a, const Key *b);

// The start of the codebook's id, or "" if there is no key.
INTERNAL void rill_id_prefix(char prefix[2 * TRAINED_KEY + 1], const Key *key);

#endif
