// All that `mix` learns.
#ifndef RILL_MIX_STATE_H
#define RILL_MIX_STATE_H

#include "../mixing/fields.h"
#include "../mixing/places.h"
#include "groups.h"
#include "mixer.h"

enum { GUESS_STATES = 48 };

typedef struct { // what has come of a guess at a nibble
    Lanes weights;
    Lanes outcomes[16]; // by the guessed value
} Guessed;

typedef struct {
    Guessed guessed[GUESS_STATES][2];
    Guessed guessed_wrong[GUESSES]; // by the group, where the guess had another
    NibbleWeights weights[3]; // for a group, for a place in one, and for a place among the digits
    BlockEnds ends;
} Tables;

typedef struct {
    Fields fields;
    History history;
    Match match;
    Index index;
    Places places;
    Gate gate;
    Groups groups;
    SlotTable slots;
    Tables *tables;
    Lanes *rows; // of weights, in pairs: for the group, and for the place in it
    uint32_t row_pairs;
} Mix;

INTERNAL Loop rill_mix_vector_loop;

#endif
