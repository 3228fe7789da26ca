#include "groups.h"
#include "../common/tabulate.h"

// What to add to `byte` so that the two change places.
#define SWAP(byte, rare, common) ((((byte) == (rare)) - ((byte) == (common))) * ((common) - (rare)))
#define SPELLED(byte)                                                                              \
    ((byte) + SWAP(byte, ';', '.') + SWAP(byte, '<', '-') + SWAP(byte, '=', ',')                   \
     + SWAP(byte, '>', ' ') + SWAP(byte, '?', '"'))

const uint8_t rill_spelling[256] = {TABULATE_256(SPELLED, 0)};
