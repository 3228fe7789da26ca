// The board under qemu. The sensor and the radio are the files `readings` and `packets` on the
// host, reached through Arm's semihosting calls. In both, each message follows its size in four
// bytes.
#include <string.h>

#include "board.h"

enum { OPEN = 0x01, PRINT = 0x04, WRITE = 0x05, READ = 0x06, EXIT = 0x18 };
enum { FOR_READING = 1, FOR_WRITING = 5, SUCCESS = 0x20026, FAILURE = 0x20023 };
enum { PAINT = 0x5A, PAINTED_STACK = 16 << 10 };

// It counts at 25 MHz, and `-icount shift=0` makes each instruction take a nanosecond.
#define CYCLE_COUNTER (*(volatile uint32_t *)0x40028018)
enum { INSTRUCTIONS_PER_COUNT = 40 };

// board.ld places these.
extern uint8_t flash_end[], data_image[], data_start[], data_end[], bss_end[], stack_top[];

int main(void);

static uintptr_t sensor, radio;

static uintptr_t semihost(uintptr_t operation, uintptr_t argument) {
    register uintptr_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static void print(const char *text) {
    semihost(PRINT, (uintptr_t)text);
}

static uintptr_t open_file(const char *name, uintptr_t mode) {
    uintptr_t file = semihost(OPEN, (uintptr_t)(uintptr_t[]){(uintptr_t)name, mode, strlen(name)});
    if (file == UINTPTR_MAX) board_fail("cannot open the files `readings` and `packets`");
    return file;
}

// Return how many bytes were not read or written.
static size_t transfer(uintptr_t operation, uintptr_t file, const void *bytes, size_t size) {
    return semihost(operation, (uintptr_t)(uintptr_t[]){file, (uintptr_t)bytes, size});
}

size_t board_read_sensor(uint8_t *reading, size_t capacity) {
    uint32_t size = 0;
    if (transfer(READ, sensor, &size, sizeof size)) return 0;
    if (size > capacity) board_fail("a reading is too long for the buffer");
    if (transfer(READ, sensor, reading, size)) board_fail("the last reading is incomplete");
    return size;
}

void board_send_packet(const uint8_t *packet, size_t size) {
    if (transfer(WRITE, radio, &size, sizeof size) || transfer(WRITE, radio, packet, size)) {
        board_fail("cannot write a packet");
    }
}

uint64_t board_instructions(void) {
    return (uint64_t)CYCLE_COUNTER * INSTRUCTIONS_PER_COUNT;
}

void board_report(const char *name, uint64_t number) {
    char digits[24] = "", *first = digits + sizeof digits - 1;
    *--first = '\n';
    do {
        *--first = (char)('0' + number % 10);
    } while (number /= 10);
    print(name);
    print(": ");
    print(first);
}

void board_fail(const char *message) {
    print(message);
    print("\n");
    for (;;) semihost(EXIT, FAILURE);
}

// Fill the stack with a pattern first, so that its deepest use can be found afterwards.
static void reset(void) {
    volatile uint8_t *deepest = (uint8_t *)((uintptr_t)stack_top - PAINTED_STACK), *here = NULL;
    __asm__ volatile("mov %0, sp" : "=r"(here));
    for (volatile uint8_t *at = deepest; at < here; at++) *at = PAINT;

    memcpy(data_start, data_image, (uintptr_t)data_end - (uintptr_t)data_start);
    memset(data_end, 0, (uintptr_t)bss_end - (uintptr_t)data_end);
    sensor = open_file("readings", FOR_READING);
    radio = open_file("packets", FOR_WRITING);
    int status = main();

    while (*deepest == PAINT) deepest++;
    board_report("flash", (uintptr_t)flash_end);
    board_report("RAM", (uintptr_t)bss_end - (uintptr_t)data_start);
    board_report("stack", (uintptr_t)stack_top - (uintptr_t)deepest);
    semihost(EXIT, status ? FAILURE : SUCCESS);
}

static void fault(void) {
    board_fail("hard fault");
}

__attribute__((section(".vectors"), used)) static const struct {
    uint8_t *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {reset, fault, fault}};
