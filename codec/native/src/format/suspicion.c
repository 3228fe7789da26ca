#include "suspicion.h"
#include "pieces.h"
#include "wire.h"

enum { SIGNATURE_SIZE = MAGIC_SIZE + 3 };

// Whether a byte can stand at this place in a header: in its magic, version, coder or flags.
static bool fits_signature(uint8_t byte, size_t place) {
    static const uint8_t least[] = {1, 1, 0}, most[] = {1, 63, 7};
    if (place < MAGIC_SIZE) return byte == rill_magic[place];
    return byte >= least[place - MAGIC_SIZE] && byte <= most[place - MAGIC_SIZE];
}

void rill_follow(rill_suspicion *suspicion, const uint8_t *bytes, size_t size, bool are_data) {
    size_t matched = suspicion->matched;
    for (size_t i = 0; i < size; i++) {
        if (unlikely(bytes[i] == rill_magic[0])) { // which fits no other place
            matched = 1;
            suspicion->starts_in_data = are_data;
        } else if (unlikely(matched)) {
            matched = fits_signature(bytes[i], matched) ? matched + 1 : 0;
            if (matched == MAGIC_SIZE) suspicion->has_magic = true;
            if (matched == SIGNATURE_SIZE && !suspicion->starts_in_data) suspicion->is_tear = true;
            matched %= SIGNATURE_SIZE;
        }
    }
    suspicion->matched = (uint8_t)matched;
}

bool rill_is_suspect(rill_suspicion *suspicion, const rill_input *next) {
    if (suspicion->has_magic || suspicion->is_tear) return true;
    if (!suspicion->matched || suspicion->matched >= MAGIC_SIZE) return false;
    size_t missing = (size_t)MAGIC_SIZE - suspicion->matched;
    suspicion->has_magic = starts_with(next, rill_magic + suspicion->matched, missing);
    return may_start_with(next, rill_magic + suspicion->matched, missing);
}
