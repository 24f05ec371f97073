/* How alike two maps are, and how alike a map is to itself under a group. */
#pragma once
#include "common/core/geometry/symmetry.h"
#include "common/core/kernels/kernels.h"

/* Two maps are the same if what is not round in them correlates this well. */
#define SAME_MAP 0.8

typedef struct {
    double correlation; /* of what is not round in them */
    double period;      /* in voxels, down to which their shells agree */
    Pose pose;          /* of the first in the second, once that is mirrored if it has to be */
    bool is_mirrored;
} Likeness;

/* Of what is not round in two maps, as they lie. They lose the rest. */
double uneven_correlation(Grid *first, Grid *second);
/* Of two cubes of one odd side, at the best pose. */
MUST_CHECK bool compare_maps(const Kernels *kernels, const Grid *first, const Grid *second,
                             double radius, bool in_either_hand, Likeness *likeness);

typedef struct {
    Pose pose;    /* the map at pose x, as a function of x, is the most symmetric */
    double share; /* of its energy that is then symmetric */
    double share_as_it_lies;
} Axes;

MUST_CHECK bool find_axes(const Kernels *kernels, const Grid *map, double radius,
                          const Symmetry *symmetry, Axes *axes);
/* The share of what is not round in the map that the group keeps, on its best axes. */
MUST_CHECK bool uneven_share_kept(const Kernels *kernels, const Grid *map, double radius,
                                  const Symmetry *symmetry, double *share);
