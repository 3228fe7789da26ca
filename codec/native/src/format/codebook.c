// Reads codebook files. These coders use only the sample, but every part is checked, so that a file
// is either sound everywhere or refused everywhere.
#include "codebook.h"

#include "sha256.h"
#include "text.h"
#include "wire.h"

#define INVALID(message) FAIL(RILL_INVALID_CODEBOOK_ERROR, message)

enum { VERSION = 1, ALPHABET = 256, MAX_CODE_LENGTH = 15, MAX_NAME = 64, SHORTEST_ID = 8 };

static const uint8_t magic[] = {0xB1, 'R', 'C', 'B'};
static const uint64_t max_total_count = (uint64_t)1 << 54;
static const rill_error misfit = {
    RILL_INVALID_CODEBOOK_ERROR, "damaged codebook: its parts do not fit its size"};

// Leaves `in` with what lies between the version and the CRC.
static const rill_error *open_envelope(rill_input *in) {
    enum { HEAD = sizeof magic + 1 };
    if (!starts_with(in, magic, sizeof magic)) INVALID("not a Bitrill codebook");
    if (in->size >= HEAD && in->data[HEAD - 1] != VERSION)
        INVALID("unknown codebook version: this Bitrill reads version 1");
    size_t covered = in->size - CRC_SIZE;
    if (covered < HEAD || rill_crc32(0, in->data, covered) != load_le32(in->data + covered))
        INVALID("damaged or truncated codebook: its checksum does not match");
    *in = (rill_input){in->data + HEAD, covered - HEAD};
    return NULL;
}

static const rill_error *take_name(rill_input *in, char name[MAX_NAME + 1]) {
    uint8_t size = 0;
    const uint8_t *bytes = NULL;
    TRY(take_byte(in, &size));
    TRY(take_bytes(in, size, &bytes));
    if (size < 1 || size > MAX_NAME) INVALID("bad class name: it must have 1 to 64 characters");

    bool like_an_id = size >= SHORTEST_ID, like_auto = size == 4;
    for (size_t i = 0; i < size; i++) {
        int c = bytes[i], lower = c | 0x20;
        bool digit = c >= '0' && c <= '9', letter = lower >= 'a' && lower <= 'z';
        if (!digit && !letter && (i == 0 || (c != '.' && c != '_' && c != '-')))
            INVALID("bad class name: use ASCII letters, digits, '.', '_' or '-', starting with a "
                    "letter or a digit");
        like_an_id = like_an_id && (digit || (letter && lower <= 'f'));
        like_auto = like_auto && lower == "auto"[i];
    }
    if (like_auto) INVALID("bad class name: 'auto' means 'choose for me'");
    if (like_an_id) INVALID("bad class name: it would be taken for an id");
    memcpy(name, bytes, size);
    return NULL;
}

static const rill_error *take_counts(rill_input *in) {
    uint64_t total = 0;
    for (size_t i = 0; i < ALPHABET && total <= max_total_count; i++) {
        uint64_t count = 0;
        TRY(rill_take_varint(in, &count));
        total += count;
    }
    if (total < 1 || total > max_total_count)
        INVALID("invalid codebook: its counts must total from 1 to 2**54");
    return NULL;
}

static const rill_error *take_table(rill_input *in) {
    const uint8_t *lengths = NULL;
    TRY(take_bytes(in, ALPHABET, &lengths));
    uint32_t used = 0;
    for (size_t i = 0; i < ALPHABET; i++) {
        if (lengths[i] == 0) INVALID("incomplete table: a byte has no code");
        if (lengths[i] > MAX_CODE_LENGTH) INVALID("invalid table: a code is longer than 15 bits");
        used += 1U << (MAX_CODE_LENGTH - lengths[i]);
    }
    if (used > 1U << MAX_CODE_LENGTH)
        INVALID("over-subscribed table: it has more codes than its lengths allow");
    if (used < 1U << MAX_CODE_LENGTH)
        INVALID("incomplete table: some bit strings belong to no byte");
    return NULL;
}

static const rill_error *take_sample(rill_input *in, rill_codebook *book) {
    uint64_t messages = 0;
    TRY(rill_take_varint(in, &messages));
    if (messages > in->size / LENGTH_SIZE) return &misfit;
    TRY(take_bytes(in, (size_t)messages * LENGTH_SIZE, &book->lengths));
    book->sample = in->data;
    book->sample_size = in->size;
    uint64_t total = 0;
    for (size_t i = 0; i < messages; i++) total += sample_message_size(book->lengths, i);
    return total == in->size ? NULL : &misfit;
}

static const rill_error *take_parts(rill_input in, rill_codebook *book) {
    TRY(open_envelope(&in));
    TRY(take_name(&in, book->name));
    TRY(take_counts(&in));
    TRY(take_table(&in));
    return take_sample(&in, book);
}

const rill_error *rill_codebook_init(rill_codebook *book, const void *file, size_t size) {
    rill_codebook read = {0};
    const rill_error *error = take_parts((rill_input){file, size}, &read);
    if (error) return error->code == RILL_INVALID_CODEBOOK_ERROR ? error : &misfit;
    uint8_t id[SHA256_SIZE];
    rill_sha256(id, file, size);
    write_hex(read.id, id, sizeof id);
    *book = read;
    return NULL;
}
