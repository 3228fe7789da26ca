#include "counters.h"
#include "tabulate.h"

// 1 / (count + 1.5), out of 65,536.
#define RATE(count) (131072 / (2 * (count) + 3))

const uint16_t rill_counter_rates[MAX_COUNT + 1] = {
    TABULATE_256(RATE, 0), TABULATE_256(RATE, 256), TABULATE_256(RATE, 512),
    TABULATE_256(RATE, 768)};
