// All that `mix-max` learns.
#ifndef RILL_MIX_MAX_STATE_H
#define RILL_MIX_MAX_STATE_H

#include "../mixing/gate.h"
#include "meanings.h"
#include "network.h"
#include "refiner.h"

typedef struct {
    Past past;
    BlockEnds ends;
    Gate gate;
    HistoryTable table;
    Meanings *meanings[2]; // for text, and for binary files
    Network networks[2];
    Refiner refiner;
} MixMax;

INTERNAL Loop rill_mix_max_vector_loop;

#endif
