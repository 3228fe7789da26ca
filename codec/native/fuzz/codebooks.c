// Reads any bytes as a codebook file, and primes a model with what passes.
#include "../src/format/wire.h"
#include "fuzz.h"

enum { MEND_CRC = 1, PRIME = 0xFF };

void fuzz(unsigned choice, rill_input in) {
    rill_output file = new_output(in.size + (choice & MEND_CRC ? CRC_SIZE : 0));
    put_bytes(&file, in.data, in.size);
    if (choice & MEND_CRC) rill_put_crc(&file, rill_crc32(0, in.data, in.size));

    rill_codebook book;
    const rill_error *error = rill_codebook_init(&book, file.data, file.size);
    assert(error ? error->code == RILL_INVALID_CODEBOOK_ERROR : strlen(book.id) == 64);
    if (!error && choice == PRIME) {
        static void *space;
        size_t size = rill_model_size(coder, least_memory);
        if (!space) space = malloc(size);
        rill_model *model = NULL;
        assert(!rill_model_init(&model, space, size, coder, least_memory, &book));
    }
    free(file.data);
}
