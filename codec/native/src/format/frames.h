// What long records use of the encoder and the decoder.
#ifndef RILL_FORMAT_FRAMES_H
#define RILL_FORMAT_FRAMES_H

#include "errors.h"

// Where a decoder stands.
enum { AT_START, AWAITING_MODEL, IN_FRAME, BETWEEN_FRAMES, BETWEEN_STREAMS };

// rill_compress() without its checks.
INTERNAL void
rill_put_frames(rill_encoder *encoder, rill_input *in, rill_output *out, rill_flush flush);

#endif
