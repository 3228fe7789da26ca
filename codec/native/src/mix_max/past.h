// All that `mix-max` keeps of the bytes so far. Its contexts and guesses are drawn from this.
#ifndef RILL_MIX_MAX_PAST_H
#define RILL_MIX_MAX_PAST_H

#include "../mixing/fields.h"
#include "../mixing/places.h"
#include "prose.h"
#include "stride.h"

enum {
    MAX_LENGTH = 65535,
    LONG_ORDER = 8,
    LATEST_ORDER = 4,
    LONGEST_MESSAGE = 1024, // a longer one may be a binary file
    BINARY_SHARE = 2000,
};

typedef struct {
    Match match;
    uint32_t misses; // the latest outcomes, one bit each
} Tracker;

typedef struct {
    History history;
    Index long_index;
    Index latest_index;
    Tracker long_match; // held for as long as it is right
    Tracker latest_match; // always the most recent occurrence
    Fields fields;
    Places places;
    Prose prose;
    Stride stride;
    uint32_t followers[256]; // the last four bytes that came after each byte
    int32_t control_share; // of the recent bytes, how many of 65,536 are rare in text
    uint32_t message_length;
} Past;

INLINE void lay_out_past(Past *past, Layout *layout, uint32_t capped) {
    lay_out_history(&past->history, layout, layout->memory / 8);
    lay_out_index(&past->long_index, layout, layout->memory / 32);
    lay_out_index(&past->latest_index, layout, capped / 64);
    lay_out_places(&past->places, layout, capped / 64);
}

INLINE bool is_binary(const Past *past) {
    return past->control_share > BINARY_SHARE && past->message_length == LONGEST_MESSAGE;
}

INLINE uint32_t back(const Past *past, uint32_t distance) {
    return byte_at(&past->history, past->history.position - distance);
}

INLINE uint32_t agreement_back(const Past *past, uint32_t distance) {
    return agreement(&past->history, past->history.position - distance);
}

INLINE uint32_t order(const Past *past, uint32_t count) {
    return hash_bytes(past->history.latest, count);
}

INLINE void track(Tracker *tracker, const History *history, uint32_t byte) {
    bool hit = byte == byte_at(history, tracker->match.position);
    follow_match(&tracker->match, hit, MAX_LENGTH);
    tracker->misses = tracker->misses << 1 | !hit;
}

INLINE void
move_match(Tracker *tracker, const History *history, uint32_t candidate, uint32_t least) {
    uint32_t length = agreement(history, candidate);
    if (length >= least && candidate != tracker->match.position) {
        *tracker = (Tracker){{candidate, length}, 0};
    }
}

INLINE void seek_matches(Past *past, const Journal *journal) {
    uint32_t now = past->history.position;
    uint32_t candidate = exchange(&past->long_index, order(past, LONG_ORDER), now, journal);
    if (past->long_match.match.length < LONG_ORDER) {
        move_match(&past->long_match, &past->history, candidate, LONG_ORDER);
    }
    candidate = exchange(&past->latest_index, order(past, LATEST_ORDER), now, journal);
    move_match(&past->latest_match, &past->history, candidate, LATEST_ORDER);
}

// Fetch what `follow_past` will need if `byte` comes next.
INLINE void anticipate(const Past *past, uint32_t byte) {
    uint64_t latest = past->history.latest << 8 | byte;
    prefetch(entry_for(&past->long_index, hash_bytes(latest, LONG_ORDER)));
    prefetch(entry_for(&past->latest_index, hash_bytes(latest, LATEST_ORDER)));
}

INLINE void follow_past(Past *past, uint32_t byte, bool ends_message, const Journal *journal) {
    History *history = &past->history;
    bool is_control = byte < 8 || (13 < byte && byte < 27) || byte >= 0xF8;
    uint32_t *followers = &past->followers[last_byte(history)];
    *followers = *followers << 8 | byte;
    track(&past->long_match, history, byte);
    track(&past->latest_match, history, byte);
    append(history, byte, journal);
    if (follow_fields(&past->fields, byte, ends_message)) {
        follow_word(&past->places, history, past->fields.word, journal);
    } else {
        enter_place(&past->places, history, past->fields.shape, journal);
    }
    follow_prose(&past->prose, byte, ends_message);
    follow_stride(&past->stride, byte, history->position);
    past->control_share += ((is_control << 16) - past->control_share) >> 8;
    past->message_length = ends_message ? 0 : lesser(past->message_length + 1, LONGEST_MESSAGE);
    seek_matches(past, journal);
}

#endif
