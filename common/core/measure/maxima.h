/* The local maxima of a grid. */
#pragma once
#include "common/core/base/grid.h"

typedef struct {
    int pixel[3];
    float height;
} Maximum;

/* A zeroed Maxima is empty. */
typedef struct {
    Buffer list;
    int count;
} Maxima;

static inline Maximum *maximum_at(const Maxima *maxima, int index) {
    return (Maximum *)maxima->list.data + index;
}

/* Those in `region` above `least` that have no higher point within `distance`. The rule is local,
 * so tiles agree with the whole. */
MUST_CHECK bool maxima_find(Maxima *maxima, const Grid *grid, Box region, double least,
                            double distance);
/* The highest point of a region that is not empty. */
Maximum maximum_of(const Grid *grid, Box region);
/* The top of the parabola through a maximum along each axis. */
void maximum_refine(const Grid *grid, const int pixel[3], double centre[3]);
