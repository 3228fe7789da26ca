// The arithmetic of mixer_path.h, for a node in each lane of a vector.
#ifndef RILL_MIX_MIXER_LANES_H
#define RILL_MIX_MIXER_LANES_H

#include "mixer.h"

typedef struct { // what a nibble teaches the nodes
    Vector goal;
    Vector own_errors;
    Vector row_errors;
    Vector fading;
    Vector off_path;
} Lesson;

INLINE Vector opinions_of(Vector nodes) {
    Vector square = v_times(nodes, nodes), fourth = v_times(square, square);
    Vector steepness = v_times(v_times(fourth, fourth), v_all(STEEP));
    return v_times(nodes, v_add(v_all(LINEAR), steepness));
}

INLINE Vector weigh(Vector opinions, Vector own, Vector row) {
    return v_times(opinions, v_add_saturated(v_add_saturated(v_all(FIRST_WEIGHT), own), row));
}

// `on_path` and `ones` are masks.
INLINE Lesson lesson_for(Vector on_path, Vector ones, Vector chances) {
    Vector halves = v_sub(chances, v_shift_right_unsigned(chances, 1));
    Vector errors = v_and(v_sub(v_shift_left(ones, 15), halves), on_path);
    return (Lesson){
        .goal = v_xor(ones, v_all(-16384)),
        .own_errors = v_times(errors, v_all(OWN_RATE)),
        .row_errors = v_times(errors, v_all(ROW_RATE)),
        .fading = v_and(on_path, v_all(-ROW_FADING)),
        .off_path = v_xor(v_and(on_path, v_all(0x80)), v_all(0x8080)),
    };
}

// For the lanes of a slot.
INLINE Lesson lesson_of_leaf(const Mixer *mixer) {
    // A node is on the path if it equals the leaf's number, shifted down to the node's depth.
    static const Lanes NUMBERS = {{-1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}};
    static const Lanes SCALES = {{0, 1, 2, 2, 4, 4, 4, 4, 8, 8, 8, 8, 8, 8, 8, 8}};
    Vector leaf = v_mul(v_all((int32_t)mixer->leaf), v_load(&SCALES));
    Vector on_path = v_equal(v_shift_right(leaf, 4), v_load(&NUMBERS));
    return lesson_for(on_path, v_shift_right(v_shift_left(leaf, 12), 15), v_load(&mixer->chances));
}

INLINE Vector taught_own(const Lesson *lesson, Vector own, Vector opinions) {
    return v_add_saturated(own, v_times(opinions, lesson->own_errors));
}

INLINE Vector taught_row(const Lesson *lesson, Vector row, Vector opinions) {
    Vector faded = v_add(row, v_times(row, lesson->fading));
    return v_add_saturated(faded, v_times(opinions, lesson->row_errors));
}

INLINE Vector taught_nodes(const Lesson *lesson, Vector nodes) {
    static const uint8_t INCREMENTS[] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0};
    Vector counts = v_or(v_and(nodes, v_all(MAX_VISITS)), lesson->off_path); // both tables give 0
    Vector rate = v_shift_left(v_look_up(NODE_RATES, counts), 5);
    Vector step = v_times(v_sub(lesson->goal, v_shift_right(nodes, 1)), rate);
    return v_add(v_add(nodes, v_look_up(INCREMENTS, counts)), v_shift_left(step, 4));
}

#endif
