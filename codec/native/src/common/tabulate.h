// Fills a constant table with f(n), f(n + 1) and so on, where `f` is a macro.
#ifndef RILL_TABULATE_H
#define RILL_TABULATE_H

#define TABULATE_4(f, n) f(n), f((n) + 1), f((n) + 2), f((n) + 3)
#define TABULATE_16(f, n)                                                                          \
    TABULATE_4(f, n), TABULATE_4(f, (n) + 4), TABULATE_4(f, (n) + 8), TABULATE_4(f, (n) + 12)
#define TABULATE_64(f, n)                                                                          \
    TABULATE_16(f, n), TABULATE_16(f, (n) + 16), TABULATE_16(f, (n) + 32), TABULATE_16(f, (n) + 48)
#define TABULATE_256(f, n)                                                                         \
    TABULATE_64(f, n), TABULATE_64(f, (n) + 64), TABULATE_64(f, (n) + 128),                        \
        TABULATE_64(f, (n) + 192)

#endif
