/* A field cut into overlapping tiles, whose cores hold each of its pixels exactly once. */
#pragma once
#include "common/core/geometry/patches.h"

typedef struct {
    int dim, margin;
    int parts[3];
    Box field;
} Tiling;

/* Cores have sides of at most `core_side`; 0 picks a size that suits the margin. */
Tiling tiling_make(int dim, const int field_size[3], int margin, int core_side);
int64_t tiling_count(const Tiling *tiling);
/* Gives a tile's pixels within the field, and sets the size, core and corner of `patch`. */
Box tiling_tile(const Tiling *tiling, int64_t index, Patches *patch);
