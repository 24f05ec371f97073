/* What an item is: a number in a file, and for a copy in a micrograph its place there. Its half and
 * its random draws follow from that alone, so they do not change with the folder that a name is
 * typed from, the order of the files, the binning or the radius. */
#pragma once
#include "common/core/geometry/patches.h"

enum { HALVES = 2 };

static inline int other_half(int half) {
    return HALVES - 1 - half;
}

/* The smaller has under a quarter of the items, and not by chance. */
bool halves_are_lopsided(double first, double second);

/* The halves of a micrograph are the colours of a chessboard, so that cuts which overlap much stay
 * together. */
typedef struct {
    int first; /* the half of its first square */
    double square;
} Chessboard;

/* The place counts from the corner of the whole micrograph. */
int half_on_chessboard(Chessboard board, const double place[3]);
/* The side of the squares, in the pixels that `size` counts. */
double chessboard_square(const int size[3]);
int half_in_micrograph(const char *name, const double place[3], double square);

/* These take a single patch. A half that its table gave comes first. */
int half_of_item(const Patches *patch);
/* At a pixel of a field, or of a tile. */
int half_in_field(const Patches *field, const double pixel[3]);
Chessboard chessboard_of(const Patches *field);
/* A hash that all the tiles of a field share. */
uint64_t item_identity(const Patches *patch);
