// A sensor that compresses each reading into a bare record and sends it. A record does not depend
// on the ones before it, so a lost packet costs only its own reading.
#include <rill.h>

#include "board.h"
#include "weather.h" // from `bitrill codebook pull weather --c-array -o weather.h`

enum { MEMORY = 16 << 10, LONGEST_READING = 200 };

static uint8_t reading[LONGEST_READING], packet[RILL_BOUND(LONGEST_READING)];

static void check(const rill_error *error) {
    if (error) board_fail(error->message);
}

// Every record starts from a model that has learned the codebook and nothing else. With one model,
// that means learning the codebook again for each record. A copy takes as much RAM again, but it is
// restored from its original, which is many times faster.
static rill_model *open_model(void) {
    static uint8_t space[RILL_MODEL_SIZE(MEMORY)];
    rill_codebook book;
    rill_model *model = NULL;
    check(rill_codebook_init(&book, codebook_weather, sizeof codebook_weather));
    check(rill_model_init(&model, space, sizeof space, RILL_MIX_FAST, MEMORY, &book));
#ifdef WITH_COPY
    static uint8_t copy[RILL_MODEL_SIZE(MEMORY)];
    check(rill_model_copy(&model, copy, sizeof copy, model));
#endif
    return model;
}

int main(void) {
    rill_model *model = open_model();
    uint64_t start = board_instructions();
    for (size_t size = 0; (size = board_read_sensor(reading, sizeof reading));) {
        rill_output out = {packet, sizeof packet, 0};
        check(rill_record_compress(model, RILL_BARE, reading, size, &out));
        board_send_packet(out.data, out.size);
    }
    board_report("instructions", board_instructions() - start);
    return 0;
}
