/* The gain and the defects of a camera, from the sum of a movie. */
#pragma once
#include "common/core/base/grid.h"

/* As RELION's options: quarter turns first, and then a flip of y. */
typedef struct {
    int turns;
    bool flips, divides;
    double significance; /* in standard errors, of its match with the sum */
    double expected;     /* the same, if it were this camera's and not yet applied */
} GainReading;

/* The reading under which a gain best undoes the pattern of a sum. False if none has its size. */
MUST_CHECK bool find_gain_reading(const Grid *gain, const Grid *sum, GainReading *reading);
/* Sets the factors, with a mean of about that of the gain. */
void gain_as_read(const Grid *gain, GainReading reading, Grid *factors);

/* Zeroes the factors of hot and dead pixels and lines. The sum has had the gain applied, and is
 * spoilt. Sets their number, with those that were 0 already, and the mean of the rest. */
MUST_CHECK bool mark_defects(Grid *sum, Grid *factors, int64_t *count, double *mean);
