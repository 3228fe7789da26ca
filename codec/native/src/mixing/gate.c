#include "gate.h"
#include "../common/tabulate.h"

// Two levels for each doubling of the streak.
#define SHIFT(streak) (((streak) >= 4) + ((streak) >= 8) + ((streak) >= 16) + ((streak) >= 32))
#define LEVEL(streak) (2 * SHIFT(streak) + ((streak) >> SHIFT(streak)))
#define STANDING(record) (LEVELS * ((record) / MISSED) + LEVEL((record) % MISSED))

const uint8_t rill_standings[MISSES_OFTEN + MAX_STREAK + 1] = {
    TABULATE_64(STANDING, 0),
    TABULATE_64(STANDING, MISSED),
    TABULATE_64(STANDING, MISSES_OFTEN),
};
