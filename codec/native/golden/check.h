// Runs the cases that tests/native/cases.py writes. It needs no libc, so that one program serves
// every platform.
#ifndef RILL_GOLDEN_CHECK_H
#define RILL_GOLDEN_CHECK_H

#include <rill.h>

typedef struct {
    uint8_t *spaces[2]; // for a model, and for its copy
    size_t space_size;
    uint8_t *buffer;
    size_t buffer_size;
} Bench;

// Return whether there were cases, and all passed.
bool check_cases(const uint8_t *cases, const Bench *bench);

// Each platform supplies this.
void print(const char *text);
void print_number(size_t number);

#endif
