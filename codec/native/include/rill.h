// Bitrill's mixing coders in C11: streams, records and codebook files, byte for byte as the Python
// library writes them. docs/format specifies the bytes.
//
// The library never allocates, does no I/O, has no mutable globals and keeps none of your data
// between calls. A stream is a small struct and a model, so any number of streams can share one
// pair of buffers. An object serves one thread at a time; what is passed as const may be shared.
//
//     size_t size = rill_model_size(RILL_MIX, 0);
//     rill_model *model;
//     rill_model_init(&model, malloc(size), size, RILL_MIX, 0, NULL);
//
//     rill_encoder encoder;
//     rill_encoder_init(&encoder, model, 0, 0);
//     rill_input in = {message, message_size};
//     rill_output out = {packet, sizeof packet, 0};
//     rill_compress(&encoder, &in, &out, RILL_FLUSH_BLOCK);
//     send(socket, out.data, out.size, 0);
//
// Nothing needs closing: free a model's space when you are done with it.
#ifndef RILL_H
#define RILL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define RILL_VERSION "1.1.0"

#ifndef RILL_API
#ifdef __GNUC__
#define RILL_API __attribute__((visibility("default")))
#else
#define RILL_API
#endif
#endif

// Under AddressSanitizer a model has poisoned gaps, so its space can only be freed, or hold another
// model.
#if defined(__SANITIZE_ADDRESS__)
#define RILL_MODEL_OVERHEAD 16384
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define RILL_MODEL_OVERHEAD 16384
#endif
#endif
#ifndef RILL_MODEL_OVERHEAD
#define RILL_MODEL_OVERHEAD 256
#endif

#ifdef __cplusplus
extern "C" {
#endif

// Errors ------------------------------------------------------------------------------------------
//
// A function that can fail returns NULL, or a constant that lives as long as the program.

// One for each error class of the Python library.
typedef enum rill_code {
    RILL_OPTION_ERROR = 1, // the caller's fault: a coder, size or mode that does not exist
    RILL_LIMIT_ERROR, // more output or memory is needed than was given
    RILL_UNKNOWN_FORMAT_ERROR, // not a Bitrill stream
    RILL_UNKNOWN_VERSION_ERROR, // a format version that this release does not read
    RILL_UNKNOWN_CODER_ERROR, // a coder that only the Python library has, or a newer one
    RILL_RESERVED_VALUE_ERROR, // a bit or a value that the format reserves
    RILL_CORRUPT_DATA_ERROR, // any other broken rule of the format
    RILL_CHECKSUM_ERROR, // the expanded bytes are not the ones that were compressed
    RILL_TRUNCATED_ERROR, // the input ended too soon
    RILL_TRAILING_DATA_ERROR, // a finished stream is followed by something else
    RILL_INVALID_CODEBOOK_ERROR, // a codebook file is not usable
    RILL_UNKNOWN_CODEBOOK_ERROR // the codebook that is named is not at hand
} rill_code;

typedef struct rill_error {
    rill_code code;
    const char *message; // the cause, in one line of ASCII
} rill_error;

// The name of Python's class, such as "ChecksumError".
RILL_API const char *rill_code_name(rill_code code);

// Buffers -----------------------------------------------------------------------------------------
//
// Input and output must not overlap.

// A call moves `data` past what it took. Pass what is left again, with more behind it.
typedef struct rill_input {
    const uint8_t *data;
    size_t size;
} rill_input;

// A call writes from `data + size` on, and adds to `size`. It may scribble up to `capacity`.
typedef struct rill_output {
    uint8_t *data;
    size_t capacity;
    size_t size;
} rill_output;

// The most original bytes in one block.
#define RILL_MAX_BLOCK 65536

// Codebooks ---------------------------------------------------------------------------------------
//
// A codebook holds a sample that both ends learn first. The Python library trains them.

typedef struct rill_codebook {
    char id[65]; // the file's SHA-256, in hexadecimal
    char name[65]; // the class of data, such as "logs"
    size_t sample_size;
    // Private.
    const uint8_t *lengths;
    const uint8_t *sample;
} rill_codebook;

// Check a codebook file and describe it. `book` points into `file`, which must outlive it.
RILL_API const rill_error *rill_codebook_init(rill_codebook *book, const void *file, size_t size);

// A built-in codebook: "all", "english", "python", "c", "javascript", "json", "csv" or "logs".
// They have no sample, so they teach these coders nothing, and a reader needs none of them. They
// serve to write records without a file.
RILL_API const rill_error *rill_codebook_builtin(rill_codebook *book, const char *name);

// Models ------------------------------------------------------------------------------------------
//
// A model is all that a coder has learnt. It serves one stream at a time, or any number of records
// in turn, and goes back to its start by itself for each frame and each record.

typedef enum rill_coder {
    RILL_MIX = 1, // memory from 256 KiB to 256 MiB, and 4 MiB by default
    RILL_MIX_MAX = 2, // from 256 KiB to 256 MiB, and 64 MiB by default
    RILL_MIX_FAST = 9 // from 16 KiB to 4 MiB, and 256 KiB by default
} rill_coder;

typedef struct rill_model rill_model;

// Find "mix", "mix-max" or "mix-fast".
RILL_API const rill_error *rill_coder_named(rill_coder *coder, const char *name);

// The space that a model takes, or 0 if there is no such model. `memory` is rounded down to a
// power of two, and 0 means the coder's default.
RILL_API size_t rill_model_size(rill_coder coder, size_t memory);

// The same for a static array, where `memory` is a power of two.
#define RILL_MODEL_SIZE(memory) ((size_t)(memory) + RILL_MODEL_OVERHEAD)

// Make a model in `space`, which needs no alignment and must not move. Too little space is a
// RILL_LIMIT_ERROR. `codebook` may be NULL; otherwise its file must outlive the model, which learns
// its sample at the speed of compression.
RILL_API const rill_error *rill_model_init(
    rill_model **model, void *space, size_t size, rill_coder coder, size_t memory,
    const rill_codebook *codebook
);

// Prime once and copy. A copy goes back to its start from `original`, where any other model must
// learn its sample again: so use a copy for records, and for many or short frames. `original` must
// outlive its copies and must never code anything itself.
RILL_API const rill_error *
rill_model_copy(rill_model **model, void *space, size_t size, const rill_model *original);

// The model that a frame or a record was written with.
typedef struct rill_needs {
    rill_coder coder;
    size_t memory;
    char codebook[9]; // the first eight digits of its id, or "" if none is needed
} rill_needs;

// Compressing a stream ----------------------------------------------------------------------------

// For rill_encoder_init: give every block a checksum, not only every 64 KiB.
#define RILL_CHECK_BLOCKS 1U

typedef enum rill_flush {
    RILL_CONTINUE, // take whole blocks only, and leave fewer than RILL_MAX_BLOCK bytes in `in`
    RILL_FLUSH_BLOCK, // take all: the reader can expand it at once, and the model is kept
    RILL_FLUSH_FRAME // take all and end the stream; more data starts another
} rill_flush;

// Private: the totals of the frame that is open.
typedef struct rill_tally {
    uint64_t length;
    uint32_t crc;
    uint32_t unchecked;
} rill_tally;

typedef struct rill_encoder {
    // Private.
    rill_model *model;
    uint64_t frame_size;
    rill_tally tally;
    bool check_blocks;
} rill_encoder;

// Unless `frame_size` is 0, a fresh frame starts after that many original bytes.
RILL_API const rill_error *
rill_encoder_init(rill_encoder *encoder, rill_model *model, unsigned flags, uint64_t frame_size);

// The room that one call needs in `out` for `size` bytes, as a stream or as a record.
#define RILL_BOUND(size) ((size_t)(size) + 48 * ((size_t)(size) / RILL_MAX_BLOCK) + 256)
RILL_API size_t rill_bound(size_t size);

// With less room than the bound of `in->size`, this is a RILL_LIMIT_ERROR. An error changes
// nothing. The output depends only on the data and the flushes, not on how calls cut the data.
RILL_API const rill_error *
rill_compress(rill_encoder *encoder, rill_input *in, rill_output *out, rill_flush flush);

// Expanding streams -------------------------------------------------------------------------------
//
// Call rill_expand in a loop, and act on `event`. example/rill.c does all of it.

typedef enum rill_event {
    // All whole pieces were taken, and fewer than RILL_MAX_PIECE bytes are left in `in`. Call again
    // with those and more; if there is no more, call rill_expand_finish.
    RILL_NEEDS_INPUT,
    // A frame needs another model than the decoder has, if it has one. Make one from `needs`, or
    // refuse it; the old model's space is free for it. Then call rill_decoder_set_model.
    RILL_NEEDS_MODEL,
    // Call again. At most one block was added to `out`, and `suspect` may have changed.
    RILL_HAS_OUTPUT,
    // A stream has ended, and all its checksums matched. `in` holds what follows it: stop here, or
    // go on to read concatenated streams.
    RILL_STREAM_ENDED
} rill_event;

// An input buffer of this size always holds a whole piece.
#define RILL_MAX_PIECE (RILL_MAX_BLOCK + 32)

#define RILL_NO_LIMIT UINT64_MAX

// Private: what has been seen of another stream's header.
typedef struct rill_suspicion {
    uint8_t matched;
    bool starts_in_data, has_magic, is_tear;
} rill_suspicion;

typedef struct rill_decoder {
    rill_event event; // why rill_expand returned
    rill_needs needs; // of the latest frame
    // A new stream may have been appended to a torn one here. While this is true, keep the output
    // back, and drop it on an error. It is at most RILL_MAX_BLOCK bytes in all.
    bool suspect;
    // True at first: input that ends with a block may be a sender's pause, so that block is not
    // kept waiting for what follows it. Set it to false for a file, where a read may end anywhere.
    bool live;
    uint64_t offset; // the input taken so far; after an error, where the bad piece starts
    uint64_t verified; // how much of all the output so far has passed a checksum
    // Private.
    rill_model *model;
    const rill_error *error;
    uint64_t allowance;
    rill_tally tally;
    rill_suspicion suspicion;
    uint8_t place;
    bool check_blocks;
} rill_decoder;

// `model` may be NULL until a frame asks for one. `max_output` bounds the total output.
RILL_API void rill_decoder_init(rill_decoder *decoder, rill_model *model, uint64_t max_output);

// Answer RILL_NEEDS_MODEL. A model that does not meet `needs` is refused, and you may try another:
// with RILL_UNKNOWN_CODEBOOK_ERROR if only its codebook is wrong.
RILL_API const rill_error *rill_decoder_set_model(rill_decoder *decoder, rill_model *model);

// Take input, which may be cut anywhere, up to the next event. Room for RILL_MAX_BLOCK bytes in
// `out` is always enough. Less will do if the sender's messages are short, and a block that does
// not fit is a RILL_LIMIT_ERROR. An error adds nothing to `out`, and every later call returns it
// again.
//
// Without RILL_CHECK_BLOCKS a block arrives before the checksum that covers it.
RILL_API const rill_error *rill_expand(rill_decoder *decoder, rill_input *in, rill_output *out);

// Say that the input has ended, with `in` as RILL_NEEDS_INPUT left it. Fails unless it ended where
// a stream does. Even then `suspect` may turn false, for a block that waited on the next bytes.
RILL_API const rill_error *rill_expand_finish(rill_decoder *decoder, const rill_input *in);

// Records -----------------------------------------------------------------------------------------
//
// A record is one message that can be expanded by itself. Its model needs a codebook. By default a
// record is tagged: it names its coder and codebook, and its model must have the coder's default
// memory.

// Leave out the tag. The model may then have any memory, and both ends must agree on the coder, the
// memory, the codebook and these flags.
#define RILL_BARE 2U
// Add a checksum of four bytes, and refuse a record without one. Nothing else detects damage.
#define RILL_CHECKSUM 4U

// `out` needs room for the bound of `size`.
RILL_API const rill_error *rill_record_compress(
    rill_model *model, unsigned flags, const void *message, size_t size, rill_output *out
);

// Which model a tagged record needs. `needs->coder` is 0 if the record is stored, and needs none.
RILL_API const rill_error *rill_record_needs(rill_needs *needs, const void *record, size_t size);

// `model` may be NULL for a record that needs none. A record does not state its message's size: if
// `out` is too small this is a RILL_LIMIT_ERROR, and you may try again with more room. An error
// adds nothing to `out`, and leaves the model fit for the next record.
RILL_API const rill_error *rill_record_expand(
    rill_model *model, unsigned flags, const void *record, size_t size, rill_output *out
);

#ifdef __cplusplus
}
#endif

#endif
