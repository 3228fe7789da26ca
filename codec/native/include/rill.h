// Bitrill's mixing coders in C11: streams, records and codebook files, byte for byte as the Python
// library writes them. docs/format specifies the bytes.
//
// The library never allocates, does no I/O and has no mutable globals. It does not hold on to your
// buffers between calls, so any number of streams can share one pair of them. Use each object from
// one thread at a time. Objects that are only passed as const may be shared between threads.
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

#define RILL_VERSION "1.2.0"

#ifndef RILL_API
#ifdef __GNUC__
#define RILL_API __attribute__((visibility("default")))
#else
#define RILL_API
#endif
#endif

// Under AddressSanitizer a model is larger, because it has guard areas between its tables. They
// stay poisoned, so afterwards either free the space or use it for another model.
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
// A function that can fail returns NULL on success. Otherwise it returns a pointer to a constant
// error, which must not be freed.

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
    RILL_UNKNOWN_CODEBOOK_ERROR // the data needs a codebook that was not given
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

// A call advances `data` and reduces `size` by the bytes that it consumed. Pass the remaining bytes
// to the next call, followed by any new input.
typedef struct rill_input {
    const uint8_t *data;
    size_t size;
} rill_input;

// A call appends at `data + size` and increases `size`. It may use the rest of the buffer, up to
// `capacity`, as scratch space.
typedef struct rill_output {
    uint8_t *data;
    size_t capacity;
    size_t size;
} rill_output;

// The most original bytes in one block.
#define RILL_MAX_BLOCK 65536

// Codebooks ---------------------------------------------------------------------------------------
//
// A codebook holds sample messages. The sender's and the receiver's models both learn them before
// coding anything, which is called priming. Train codebooks with the command or in Python.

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
// They have no sample, so they do not improve these coders' compression. Their only use here is to
// code records, which require a codebook, when you have no codebook file.
RILL_API const rill_error *rill_codebook_builtin(rill_codebook *book, const char *name);

// Models ------------------------------------------------------------------------------------------
//
// A model holds what a coder has learned from the data. Use it for one stream at a time, or for any
// number of records one after another. It is reset automatically for each frame and each record.

typedef enum rill_coder {
    RILL_MIX = 1, // memory from 256 KiB to 256 MiB, and 4 MiB by default
    RILL_MIX_MAX = 2, // from 256 KiB to 256 MiB, and 64 MiB by default
    RILL_MIX_FAST = 9 // from 16 KiB to 4 MiB, and 256 KiB by default
} rill_coder;

typedef struct rill_model rill_model;

// Find "mix", "mix-max" or "mix-fast".
RILL_API const rill_error *rill_coder_named(rill_coder *coder, const char *name);

// The bytes of space that a model needs, or 0 if the coder or the memory is not valid. `memory` is
// rounded down to a power of two, and 0 means the coder's default.
RILL_API size_t rill_model_size(rill_coder coder, size_t memory);

// The same for a static array, where `memory` is a power of two.
#define RILL_MODEL_SIZE(memory) ((size_t)(memory) + RILL_MODEL_OVERHEAD)

// Make a model in `space`, which needs no alignment and must not move. Too little space is a
// RILL_LIMIT_ERROR. `codebook` may be NULL; otherwise its file must outlive the model. Priming
// takes as long as compressing the codebook's sample.
RILL_API const rill_error *rill_model_init(
    rill_model **model, void *space, size_t size, rill_coder coder, size_t memory,
    const rill_codebook *codebook
);

// Copy a primed model. A copy is reset quickly, by restoring it from `original`, whereas a model
// from rill_model_init must be primed again at every reset. So use a copy for records and for short
// frames, if you have the RAM. `original` must outlive its copies, and must not be used for coding.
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
    RILL_CONTINUE, // consume full blocks only, and leave the rest in `in` for the next call
    RILL_FLUSH_BLOCK, // consume all input, so the receiver can expand it now; keep the model
    RILL_FLUSH_FRAME // consume all input and end the stream; more data starts a new one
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

// `out` needs rill_bound(in->size) free bytes, or this fails with RILL_LIMIT_ERROR. A failed call
// changes nothing. The output depends only on the data and the flushes, not on how the data is
// split between calls.
RILL_API const rill_error *
rill_compress(rill_encoder *encoder, rill_input *in, rill_output *out, rill_flush flush);

// Expanding streams -------------------------------------------------------------------------------
//
// Call rill_expand in a loop, and act on the decoder's `event`. example/rill.c is a full example.
// The decoder consumes its input in whole pieces: a piece is a header, a block or a marker.

typedef enum rill_event {
    // `in` is empty, or holds only the start of a piece. Call again with those bytes followed by
    // new input. If there is no more input, call rill_expand_finish.
    RILL_NEEDS_INPUT,
    // The decoder has no model, or not the one that the next frame needs. Make the one that `needs`
    // describes and call rill_decoder_set_model, or give up. You may reuse the old model's space.
    RILL_NEEDS_MODEL,
    // Call again. At most one block was added to `out`, and `suspect` may have changed.
    RILL_HAS_OUTPUT,
    // A stream has ended, and all its checksums matched. `in` holds what follows it: stop here, or
    // go on to read concatenated streams.
    RILL_STREAM_ENDED
} rill_event;

// An input buffer of this size always holds a whole piece. If the sender limits its block size,
// that size plus 32 bytes is enough.
#define RILL_MAX_PIECE (RILL_MAX_BLOCK + 32)

#define RILL_NO_LIMIT UINT64_MAX

// Private: the state of the search for another stream's header inside this stream.
typedef struct rill_suspicion {
    uint8_t matched;
    bool starts_in_data, has_magic, is_tear;
} rill_suspicion;

typedef struct rill_decoder {
    rill_event event; // why rill_expand returned
    rill_needs needs; // the model that the latest frame needs
    // The recent input contains what looks like a stream's header. A writer may have crashed in the
    // middle of a block and then appended a new stream, which would make that block's output wrong.
    // While this is true, hold the output back, and discard it if an error follows. You never need
    // to hold more than RILL_MAX_BLOCK bytes.
    bool suspect;
    // True by default, which suits a connection: when the input ends exactly at the end of a block,
    // the sender has probably paused there, so that block is not suspect while more input is
    // awaited. Set it to false for a file, where a read can end anywhere.
    bool live;
    uint64_t offset; // the input consumed so far; after an error, where the bad piece starts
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

// Call this after RILL_NEEDS_MODEL. It fails if the model does not match `needs`, and you may then
// try another. A missing or wrong codebook gives RILL_UNKNOWN_CODEBOOK_ERROR.
RILL_API const rill_error *rill_decoder_set_model(rill_decoder *decoder, rill_model *model);

// Consume input up to the next event. The input may end anywhere. `out` needs room for one block:
// RILL_MAX_BLOCK bytes, or fewer if the sender's messages are short or it limits its block size. A
// block that does not fit gives RILL_LIMIT_ERROR. A failed call adds nothing to `out`, and every
// later call returns the same error.
//
// Unless the sender used RILL_CHECK_BLOCKS, you get a block's output before its checksum has been
// checked. `verified` says how much has been.
RILL_API const rill_error *rill_expand(rill_decoder *decoder, rill_input *in, rill_output *out);

// Call this when the input has ended, with what RILL_NEEDS_INPUT left in `in`. It fails if the
// stream is incomplete. Check `suspect` afterwards even on failure: it may have become false, which
// means that the output you held back can be used.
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

// `out` needs rill_bound(size) free bytes.
RILL_API const rill_error *rill_record_compress(
    rill_model *model, unsigned flags, const void *message, size_t size, rill_output *out
);

// Which model a tagged record needs. `needs->coder` is 0 if the record is stored uncompressed,
// which needs no model.
RILL_API const rill_error *rill_record_needs(rill_needs *needs, const void *record, size_t size);

// `model` may be NULL for a record that needs none. A record does not state its message's size: if
// `out` is too small this is a RILL_LIMIT_ERROR, and you may try again with more room. An error
// adds nothing to `out`, and the model can still be used for the next record.
RILL_API const rill_error *rill_record_expand(
    rill_model *model, unsigned flags, const void *record, size_t size, rill_output *out
);

#ifdef __cplusplus
}
#endif

#endif
