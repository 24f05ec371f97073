#include "common/setup/setup.h"

#include "common/base/grid.h"

const char *const MODEL_NAMES[] = {"so", "se", "mtd", NULL};
const char *const ANCHOR_NAMES[] = {"simplex", "pair", "centre", NULL};
const char *const STATISTIC_NAMES[] = {"harmonics", "points", "lags", NULL};

/* Thinner shells fall between the pixels. */
#define MIN_SHELL_SPACING 0.5

void setup_choose_defaults(Setup *setup) {
    if (setup->statistic == STATISTIC_LAGS)
        return;
    bool flat = setup->dim == 2;
    if (setup->delta == 0)
        setup->delta = (flat ? 1 : 0.3) / setup->radius;
    if (setup->statistic == STATISTIC_POINTS)
        return;
    if (setup->shells == 0)
        setup->shells = max_int(1, (int)ceil(inner_radius(setup) / (flat ? 1 : 1.5) - 1));
    if (setup->bandlimit < 0)
        setup->bandlimit = flat ? (int)ceil(1.25 * setup->radius) : 8;
}

bool setup_check_radius(int dim, double radius) {
    if (radius >= MIN_RADIUS && radius <= max_radius(dim))
        return true;
    return FAIL("the radius must be from %g to %g pixels in %d-D, not %g", MIN_RADIUS,
                max_radius(dim), dim, radius);
}

bool setup_check(const Setup *setup) {
    if (setup->statistic != STATISTIC_HARMONICS && setup->tuple_count < 1)
        return FAIL("no tuples are listed");
    if (setup->statistic == STATISTIC_LAGS)
        return true;
    if (!setup_check_radius(setup->dim, setup->radius))
        return false;
    if (!(setup->delta > 0 && setup->delta <= 0.5))
        return FAIL("delta must be above 0 and at most 0.5, not %g", setup->delta);
    if (setup->anchor == ANCHOR_CENTRE && setup->model == MODEL_MTD)
        return FAIL("the centre anchor needs centred copies, and an mtd patch has none");
    if (setup->statistic == STATISTIC_POINTS)
        return true;
    int most_shells = min_int(MAX_SHELLS, (int)(inner_radius(setup) / MIN_SHELL_SPACING) - 1);
    if (setup->shells < 1 || setup->shells > most_shells)
        return FAIL("radius %g holds from 1 to %d rings or shells, not %d", setup->radius,
                    most_shells, setup->shells);
    int most_degrees = setup->dim == 2 ? MAX_BANDLIMIT_2D : MAX_BANDLIMIT_3D;
    if (setup->bandlimit < 0 || setup->bandlimit > most_degrees)
        return FAIL("the band limit must be from 0 to %d in %d-D, not %d", most_degrees, setup->dim,
                    setup->bandlimit);
    return true;
}
