#include "gate.h"
#include "../common/tabulate.h"

// Two levels for each doubling of the streak.
#define SHIFT(streak) (((streak) >= 4) + ((streak) >= 8) + ((streak) >= 16) + ((streak) >= 32))
#define LEVEL(streak) (2 * SHIFT(streak) + ((streak) >> SHIFT(streak)))
#define STREAK(record) ((record) % MISSED)
#define ROW(record) (LEVELS * (LEVELS * ((record) / MISSED) + LEVEL(STREAK(record))))

#define AFTER_HIT(record) ((record) + (STREAK(record) < MAX_STREAK))
#define AFTER_MISS(record)                                                                         \
    ((record) < MISSED || STREAK(record) >= LONG_STREAK ? MISSED : MISSES_OFTEN)

#define EACH_RECORD(f) TABULATE_64(f, 0), TABULATE_64(f, MISSED), TABULATE_64(f, MISSES_OFTEN)

const RecordFacts rill_records = {
    .after = {{EACH_RECORD(AFTER_MISS)}, {EACH_RECORD(AFTER_HIT)}},
    .rows = {EACH_RECORD(ROW)},
    .levels = {TABULATE_64(LEVEL, 0)},
};
