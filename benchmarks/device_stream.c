// Firmware for the board of examples/device. It sends each message through an encoder and a
// decoder, and counts the instructions of each.
#include <string.h>

#include <rill.h>

#include "board.h"

enum { MEMORY = 16 << 10, LONGEST = 2048 };

static uint8_t spaces[2][RILL_MODEL_SIZE(MEMORY)];
static uint8_t message[LONGEST], packet[RILL_BOUND(LONGEST)], expanded[LONGEST];

static void check(const rill_error *error) {
    if (error) board_fail(error->message);
}

static rill_model *model_in(uint8_t *space) {
    rill_model *model = NULL;
    check(rill_model_init(&model, space, sizeof spaces[0], RILL_MIX_FAST, MEMORY, NULL));
    return model;
}

int main(void) {
    rill_encoder encoder;
    rill_decoder decoder;
    check(rill_encoder_init(&encoder, model_in(spaces[0]), 0, 0));
    rill_decoder_init(&decoder, model_in(spaces[1]), RILL_NO_LIMIT);

    uint64_t compressing = 0, expanding = 0;
    for (size_t size = 0; (size = board_read_sensor(message, sizeof message));) {
        rill_output sent = {packet, sizeof packet, 0}, received = {expanded, sizeof expanded, 0};
        uint64_t start = board_instructions();
        check(rill_compress(&encoder, &(rill_input){message, size}, &sent, RILL_FLUSH_BLOCK));
        uint64_t middle = board_instructions();
        rill_input arrived = {packet, sent.size};
        do {
            check(rill_expand(&decoder, &arrived, &received));
        } while (decoder.event == RILL_HAS_OUTPUT);
        expanding += board_instructions() - middle;
        compressing += middle - start;
        if (received.size != size || memcmp(expanded, message, size) != 0) {
            board_fail("the message did not come back");
        }
    }
    board_report("compressing", compressing);
    board_report("expanding", expanding);
    return 0;
}
