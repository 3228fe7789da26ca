// Notices where a new stream may have started inside a torn one. Any bytes can pass for blocks, so
// a magic inside a frame is all there is to see. docs/format/README.md states the rule.
#ifndef RILL_FORMAT_SUSPICION_H
#define RILL_FORMAT_SUSPICION_H

#include "errors.h"

// Follow the next bytes of a frame. `are_data` says that they are a stored block's original bytes.
INTERNAL void
rill_follow(rill_suspicion *suspicion, const uint8_t *bytes, size_t size, bool are_data);

// Whether a magic starts in the bytes so far, or still may, given the input that comes next.
INTERNAL bool rill_is_suspect(rill_suspicion *suspicion, const rill_input *next);

#endif
