// A model lives in one arena, where all zeros is the initial state. That makes a new model cheap,
// a copy one memcpy, and undoing a record a matter of restoring the cache lines that it touched.
#ifndef RILL_ARENA_H
#define RILL_ARENA_H

#include "base.h"

#if defined(__SANITIZE_ADDRESS__)
#define HAS_GAPS 1
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define HAS_GAPS 1
#endif
#endif

enum { LINE = 64, LINES_PER_WORD = 8 * sizeof(size_t) };

// AddressSanitizer sees the arena as one object, so its builds put a poisoned gap after each table.
#ifdef HAS_GAPS
#include <sanitizer/asan_interface.h>
enum { GAP = 4 * LINE, ROOM_FOR_GAPS = 32 * GAP };
#define poison __asan_poison_memory_region
#define unpoison __asan_unpoison_memory_region
#else
enum { GAP = 0, ROOM_FOR_GAPS = 0 };
#define poison(start, size) ((void)(start), (void)(size))
#define unpoison(start, size) ((void)(start), (void)(size))
#endif

typedef struct {
    uint8_t *start;
    uint32_t memory; // the coder's option, a power of two
    size_t used;
} Layout;

typedef struct {
    uint8_t *start;
    size_t *touched; // one bit for each line of the arena
    bool recording;
} Journal;

// Take the next `size` bytes of the arena, from the start of a line.
INLINE void *carve(Layout *layout, size_t size) {
    uint8_t *table = layout->start + layout->used;
    size_t taken = (size + LINE - 1) / LINE * LINE + GAP;
    poison(table + size, taken - size);
    layout->used += taken;
    return table;
}

INLINE void touch_line(const Journal *journal, size_t line) {
    journal->touched[line / LINES_PER_WORD] |= (size_t)1 << line % LINES_PER_WORD;
}

// Every write to the arena must be reported, before or after it is made.
INLINE void touch(const Journal *journal, const void *address) {
    if (likely(!journal->recording)) return;
    touch_line(journal, (size_t)((const uint8_t *)address - journal->start) / LINE);
}

INLINE void touch_range(const Journal *journal, const void *start, size_t size) {
    if (likely(!journal->recording)) return;
    size_t offset = (size_t)((const uint8_t *)start - journal->start);
    for (size_t line = offset / LINE; line * LINE < offset + size; line++) {
        touch_line(journal, line);
    }
}

#endif
