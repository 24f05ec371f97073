/* Roughly where the molecule is in a grid of any size and level of solvent. */
#pragma once
#include "common/core/base/grid.h"

/* In pixels. The centre counts from the middle of the grid. */
typedef struct {
    double centre[3];
    double radius, radius_about_middle;
} Bulk;

MUST_CHECK bool find_bulk(const Grid *signal, Bulk *bulk);
