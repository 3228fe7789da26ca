#include "keys.h"

#include "text.h"
#include "wire.h"

enum { BUILTINS = 8, PREFIX_DIGITS = 2 * TRAINED_KEY };

// They have no sample, so a name and an id are all that these coders need of them.
static const struct {
    char name[11];
    char id[65];
} builtins[BUILTINS] = {
    {"all", "c94c4e21576ba340bb23604db284b4825ad79d31f48137d8b9c55e4fcfe46a5e"},
    {"english", "05e5f98cfecb255b4f56455b7417caa89b3f83d561955a8cb7b4634b5479ca7f"},
    {"python", "f97c91193dc072deafd22726e60e5033440b5374c6993770ebde3d8a94e3d26c"},
    {"c", "76b5f5431178f7a5635954933f4648eb70fd9d920f6ebd00ca9952382cdcdc51"},
    {"javascript", "6b816c62f5ff41da4508d78ce4ac8a5e75855a4a8a695e11132f60d30452adc0"},
    {"json", "1de923f531a5d5ebc40fb0d5ed9efff99a104eb8b5e2ca30fe6be352c8ebd41e"},
    {"csv", "5e2fca45440f1bbbfd5f1ceabfbc31d7e96cff4ecf3d52bda6779ff5b0090b72"},
    {"logs", "dc0702aed431d9e84ae2b64c1d7435be81be871201bae53f71fb17d2bf26b691"},
};

const rill_error *rill_codebook_builtin(rill_codebook *book, const char *name) {
    for (size_t i = 0; i < BUILTINS; i++) {
        if (same_text(name, builtins[i].name)) {
            memset(book, 0, sizeof *book);
            memcpy(book->name, builtins[i].name, sizeof builtins[i].name);
            memcpy(book->id, builtins[i].id, sizeof builtins[i].id);
            return NULL;
        }
    }
    FAIL(
        RILL_UNKNOWN_CODEBOOK_ERROR, "unknown built-in codebook: there are all, english, python, "
                                     "c, javascript, json, csv and logs"
    );
}

const rill_error *rill_take_key(rill_input *in, KeyKind kind, Key *key) {
    const uint8_t *bytes = NULL;
    TRY(take_bytes(in, kind, &bytes));
    *key = (Key){.kind = kind};
    memcpy(key->bytes, bytes, kind);
    if (kind == BUILTIN_KEY && bytes[0] >= BUILTINS)
        FAIL(RILL_UNKNOWN_CODEBOOK_ERROR, "unknown built-in codebook: a newer Bitrill may have it");
    return NULL;
}

static int digit_value(char digit) {
    return digit <= '9' ? digit - '0' : digit - 'a' + 10;
}

Key rill_key_of(const rill_codebook *book) {
    if (!book) return (Key){.kind = NO_KEY};
    for (size_t i = 0; i < BUILTINS; i++) {
        if (same_text(book->id, builtins[i].id)) return (Key){BUILTIN_KEY, {(uint8_t)i}};
    }
    Key key = {.kind = TRAINED_KEY};
    for (size_t i = 0; i < PREFIX_DIGITS; i++)
        key.bytes[i / 2] = (uint8_t)(key.bytes[i / 2] * 16 + digit_value(book->id[i]));
    return key;
}

void rill_id_prefix(char prefix[PREFIX_DIGITS + 1], const Key *key) {
    memset(prefix, 0, PREFIX_DIGITS + 1);
    if (key->kind == BUILTIN_KEY)
        memcpy(prefix, builtins[key->bytes[0]].id, PREFIX_DIGITS);
    else
        write_hex(prefix, key->bytes, key->kind);
}

bool rill_same_codebook(const Key *a, const Key *b) {
    char first[PREFIX_DIGITS + 1], second[PREFIX_DIGITS + 1];
    rill_id_prefix(first, a);
    rill_id_prefix(second, b);
    return same_text(first, second);
}
