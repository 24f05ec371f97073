/* The anchor: w(t) is the mean, over tuples of pixels u near the rim, of the product of y(t + u).
 * All pixels of a tuple fit in one copy only when t is near that copy's centre. The pair is the
 * antipodal slice of the paper's Theorem 3.6, on lattice pixels; the simplex is ours. */
#pragma once
#include "common/core/base/grid.h"
#include "common/core/setup/setup.h"

enum { MAX_ARITY = 4 };

typedef struct {
    int pixel[MAX_ARITY][3];
} AnchorTuple;

typedef struct {
    int dim, arity, tuple_count; /* the centre and peak anchors have one tuple of no pixels */
    AnchorTuple *tuples;
    double radius;
    double reach; /* no tuple fits in a copy whose centre is farther than this from t */
} Anchor;

/* NULL, naming a delta that works, when the band holds no tuple. The pool owns the result. */
Anchor *anchor_new(Pool *pool, const Setup *setup);
/* The sum over t of w(t) that a ball of ones gives on average. */
double anchor_volume(const Anchor *anchor);
/* The guard is a sparser anchor in the band just outside the radius, where no tuple fits in a copy.
 * Its sum is 0 on average unless the background is not zero, or the signal goes on past the radius.
 */
Anchor *guard_new(Pool *pool, const Setup *setup, const Anchor *anchor);
