#include "common/setup/setup.h"

const char *const MODEL_NAMES[] = {"so", "se", "mtd", NULL};
const char *const ANCHOR_NAMES[] = {"simplex", "pair", "centre", NULL};
const char *const STATISTIC_NAMES[] = {"harmonics", "points", "lags", NULL};

bool setup_check_radius(int dim, double radius) {
    if (radius >= MIN_RADIUS && radius <= max_radius(dim))
        return true;
    return FAIL("the radius must be from %g to %g pixels in %d-D, not %g", MIN_RADIUS,
                max_radius(dim), dim, radius);
}
