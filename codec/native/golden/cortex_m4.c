// Firmware for qemu's mps2-an386 board. It checks the cases that qemu has loaded, in models of
// 16 KiB, and prints what the core takes.
#include "check.h"

enum { MEMORY = 16 << 10, WRITE_TEXT = 0x04, EXIT = 0x18, PASSED = 0x20026, FAILED = 0x20023 };
enum { PAINT = 0x5A, PAINTED = 16 << 10 };

// cortex_m4.ld places these.
extern const uint8_t cases[], core_start[], core_end[];
extern uint8_t stack_top[];

static uint8_t spaces[2][RILL_MODEL_SIZE(MEMORY)];
static uint8_t buffer[1 << 20];

static void semihost(uintptr_t operation, uintptr_t argument) {
    register uintptr_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

void print(const char *text) {
    semihost(WRITE_TEXT, (uintptr_t)text);
}

static void print_size(const char *what, size_t bytes) {
    print(what);
    print(": ");
    print_number(bytes);
    print("\n");
}

static void reset(void) {
    volatile uint8_t *here = NULL;
    __asm__ volatile("mov %0, sp" : "=r"(here));
    volatile uint8_t *deepest = here - PAINTED;
    for (volatile uint8_t *at = deepest; at < here; at++) *at = PAINT;

    Bench bench = {{spaces[0], spaces[1]}, sizeof spaces[0], buffer, sizeof buffer};
    bool passed = check_cases(cases, &bench);

    while (*deepest == PAINT) deepest++;
    print_size("flash", (uintptr_t)core_end - (uintptr_t)core_start);
    print_size("model", rill_model_size(RILL_MIX_FAST, MEMORY));
    print_size("encoder", sizeof(rill_encoder));
    print_size("decoder", sizeof(rill_decoder));
    print_size("stack", (size_t)(here - deepest));
    semihost(EXIT, passed ? PASSED : FAILED);
}

static void fault(void) {
    print("hard fault\n");
    semihost(EXIT, FAILED);
}

__attribute__((section(".vectors"), used)) static const struct {
    uint8_t *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {reset, fault, fault}};
