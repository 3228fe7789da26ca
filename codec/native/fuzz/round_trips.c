// Compresses any bytes as messages, each of which must arrive at once. In some runs one end has
// the plain loop, and the other the vector loop.
#include "fuzz.h"

enum { CHECK_BLOCKS = 1, PRIMED = 2, SHORT_FRAMES = 4, PLAIN_END_ENCODES = 8, LOOPS_SHIFT = 4 };
enum { FRAME_SIZE = 40, END_OF_MESSAGE = 0xFE };

static void
deliver(rill_decoder *decoder, rill_output packet, const uint8_t *message, size_t size) {
    rill_input in = {packet.data, packet.size};
    rill_output out = new_output(size);
    do {
        assert(!rill_expand(decoder, &in, &out) && decoder->event != RILL_NEEDS_MODEL);
    } while (decoder->event != RILL_NEEDS_INPUT);
    assert(in.size == 0 && holds(&out, message, size));
    free(out.data);
}

void fuzz(unsigned choice, rill_input in) {
    bool has_plain_end = wants_plain_loop(choice >> LOOPS_SHIFT);
    bool encoder_vectors = !has_plain_end || !(choice & PLAIN_END_ENCODES);
    bool decoder_vectors = !has_plain_end || (choice & PLAIN_END_ENCODES);
    rill_encoder encoder;
    assert(!rill_encoder_init(
        &encoder, small_model(choice & PRIMED, encoder_vectors, 0), choice & CHECK_BLOCKS,
        choice & SHORT_FRAMES ? FRAME_SIZE : 0
    ));
    rill_decoder decoder;
    rill_decoder_init(&decoder, small_model(choice & PRIMED, decoder_vectors, 1), in.size);

    for (const uint8_t *end = in.data; end;) {
        end = memchr(in.data, END_OF_MESSAGE, in.size);
        size_t size = end ? (size_t)(end - in.data) : in.size;
        rill_output packet = new_output(rill_bound(size));
        use_vectors = encoder_vectors;
        rill_flush flush = end ? RILL_FLUSH_BLOCK : RILL_FLUSH_FRAME;
        assert(!rill_compress(&encoder, &(rill_input){in.data, size}, &packet, flush));
        use_vectors = decoder_vectors;
        deliver(&decoder, packet, in.data, size);
        free(packet.data);
        if (end) in = (rill_input){end + 1, in.size - size - 1};
    }
    assert(!rill_expand_finish(&decoder, &(rill_input){0}));
}
