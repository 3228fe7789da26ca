// Checks the cases on standard input.
#include <stdio.h>

#include "check.h"

// Pages that no case reaches take no memory.
static uint8_t cases[64 << 20];
static uint8_t spaces[2][RILL_MODEL_SIZE(256 << 20)];
static uint8_t buffer[1 << 20];

void print(const char *text) {
    (void)fputs(text, stdout);
}

int main(void) {
    if (fread(cases, 1, sizeof cases, stdin) == sizeof cases) return 1;
    Bench bench = {{spaces[0], spaces[1]}, sizeof spaces[0], buffer, sizeof buffer};
    return !check_cases(cases, &bench);
}
