// Guesses from a message's structure. A place is the start of a word, named by the shape before it.
//
// "Above" is what stood at the same place last time, usually in the previous message. "Echo" is an
// earlier word that this one may repeat: the one at the place that it has lately been copied from,
// or else the last word that began with the same letters.
#ifndef RILL_MIXING_PLACES_H
#define RILL_MIXING_PLACES_H

#include "match.h"

enum {
    MAX_TRUST = 3,
    SIGHTINGS = 512,
    SUFFIX = 5, // words are compared by their ends, as one may lack the other's prefix
};

typedef struct {
    uint32_t shape;
    uint32_t position;
    uint32_t source; // the place that its word is copied from
    uint16_t skip; // how much of that word is left out
    uint16_t trust; // in the source
} Place;

_Static_assert(sizeof(Place) == 16, "the format counts places by this");

typedef struct { // a word's first occurrence in a line
    uint32_t position;
    uint16_t place;
    uint16_t length;
} Sighting;

typedef struct {
    Place *table;
    uint32_t count;
    Sighting *sightings;
    Index prefixes;
    uint32_t current;
    uint32_t line_start;
    bool word_is_news; // some byte of it was not taken for granted
    uint32_t above; // this and the next are distances back from the present
    uint32_t echo;
    uint32_t echo_trust;
} Places;

// Takes `size` bytes for the places, and half as much for the words' prefixes.
INLINE void lay_out_places(Places *places, Layout *layout, uint32_t size) {
    places->table = carve(layout, size);
    places->count = size / sizeof(Place);
    places->sightings = carve(layout, SIGHTINGS * sizeof(Sighting));
    lay_out_index(&places->prefixes, layout, size / 2);
}

// Call after a byte of a word that was not taken for granted.
INLINE void
follow_word(Places *places, const History *history, uint32_t word, const Journal *journal) {
    uint32_t candidate = exchange(&places->prefixes, word, history->position, journal);
    uint32_t last = last_byte(history);
    uint32_t echo_failed = mask_if(byte_at(history, history->position - places->echo - 1) != last);
    uint32_t moves = echo_failed & mask_if(byte_at(history, candidate - 1) == last);
    places->echo ^= (places->echo ^ (history->position - candidate)) & moves;
    places->echo_trust &= ~moves;
    places->word_is_news = true;
}

// Learn whether the word before the latest byte was a copy of one in its line.
INLINE void trace_source(const Places *places, const History *history, const Journal *journal) {
    Place *place = &places->table[places->current];
    uint32_t length = history->position - 1 - place->position;
    if (length < 2 || length > 255) return;
    uint32_t suffix = hash_bytes(history->latest >> 8, lesser(length, SUFFIX));
    Sighting *seen = &places->sightings[pick(suffix, SIGHTINGS)];
    bool in_this_line = seen->position - places->line_start < place->position - places->line_start;
    if (!in_this_line || seen->length < length) {
        *seen = (Sighting){place->position, (uint16_t)places->current, (uint16_t)length};
        touch(journal, seen);
        place->trust = (uint16_t)(place->trust - (place->trust > 0));
    } else if (place->source == seen->place && place->skip == seen->length - length) {
        place->trust = (uint16_t)(place->trust + (place->trust < MAX_TRUST));
    } else {
        place->source = seen->place;
        place->skip = (uint16_t)(seen->length - length);
        place->trust = 1;
    }
    touch(journal, place);
}

// Call after each byte that is not part of a word. Only a line's start has the shape 0.
INLINE void
enter_place(Places *places, const History *history, uint32_t shape, const Journal *journal) {
    if (places->word_is_news) {
        trace_source(places, history, journal);
        places->word_is_news = false;
    }
    if (shape == 0) places->line_start = history->position;
    places->current = pick(combine(shape, 1), places->count);
    Place *place = &places->table[places->current];
    if (place->shape == shape) {
        places->above = history->position - place->position;
    } else {
        place->shape = shape;
        place->trust = 0;
    }
    if (place->trust) {
        places->echo = history->position - places->table[place->source].position - place->skip;
    }
    places->echo_trust = place->trust;
    place->position = history->position;
    touch(journal, place);
}

#endif
