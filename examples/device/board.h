// All that the firmware needs from its board. board.c provides it for qemu's mps2-an386, a
// Cortex-M4. To run on real hardware, replace that file and board.ld.
#ifndef BOARD_H
#define BOARD_H

#include <stddef.h>
#include <stdint.h>

// Wait for the sensor's next reading and return its size. Return 0 when there are no more.
size_t board_read_sensor(uint8_t *reading, size_t capacity);

void board_send_packet(const uint8_t *packet, size_t size);

// How many instructions have run since the start, to the nearest 40.
uint64_t board_instructions(void);

// Print a line such as "stack: 1024".
void board_report(const char *name, uint64_t number);

_Noreturn void board_fail(const char *message);

#endif
