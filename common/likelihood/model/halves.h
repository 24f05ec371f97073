/* Which half of the data a copy belongs to. It follows from what the copy is, not from where it
 * stands in a list, so that repeats which nothing has found still stay together. */
#pragma once
#include "common/likelihood/model/sums.h"

/* The halves of a field are the colours of a chessboard. */
enum { CHESSBOARD_RADII = 4 };

static inline int chessboard_side(const Setup *setup) {
    return CHESSBOARD_RADII * (int)ceil(setup->radius);
}

/* The same for copies that are cut from a named micrograph, so that cuts which overlap much stay
 * together. */
int half_in_micrograph(const char *name, const double place[3], double radius);
/* Of a single patch: by its place in its micrograph, or its name, or else its number. */
int half_of_item(const Setup *setup, const Patches *patch);
