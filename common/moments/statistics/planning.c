#include "common/moments/statistics/planning.h"
#include "common/moments/harmonics/layout.h"

extern const StatisticOperations harmonic_statistic, point_statistic, lag_statistic;

/* In pixels. The peak anchor uses no band, so its shells fill the ball. */
#define PEAK_BAND 0.01

static bool has_too_many_sums(const Setup *setup) {
    Pool pool = {0};
    bool too_many = !layout_new(&pool, setup) && !pool.failed;
    pool_free(&pool);
    return too_many;
}

void setup_choose_defaults(Setup *setup) {
    bool flat = setup->dim == 2;
    if (setup_has(setup, HAS_ANCHOR) && setup->delta == 0)
        setup->delta = (setup->anchor == ANCHOR_PEAK ? PEAK_BAND : flat ? 1 : 0.3) / setup->radius;
    if (!setup_has(setup, HAS_SHELLS))
        return;
    bool free_shells = setup->shells == 0, free_bandlimit = setup->bandlimit < 0;
    if (free_shells)
        setup->shells = max_int(1, (int)ceil(inner_radius(setup) / (flat ? 1 : 1.5) - 1));
    if (free_bandlimit)
        setup->bandlimit = flat ? (int)ceil(1.25 * setup->radius) : 8;
    /* At the largest radii the defaults shrink, by 2% at a time, until the sums fit in a frame. */
    for (int step = 0;
         step < 50 && flat && (free_shells || free_bandlimit) && has_too_many_sums(setup); step++) {
        setup->shells -= free_shells ? setup->shells / 50 : 0;
        setup->bandlimit -= free_bandlimit ? setup->bandlimit / 50 : 0;
    }
}

static bool check_anchor(const Setup *setup) {
    if (!setup_check_radius(setup->dim, setup->radius))
        return false;
    if (!(setup->delta > 0 && setup->delta <= 0.5))
        return FAIL("delta must be above 0 and at most 0.5, not %g", setup->delta);
    if (setup->anchor == ANCHOR_CENTRE && setup->model == MODEL_MTD)
        return FAIL("the centre anchor needs centred copies, and an mtd patch has none");
    return true;
}

bool plan_make(Plan *plan, Pool *pool, const Setup *setup) {
    static const StatisticOperations *const table[] = {[STATISTIC_HARMONICS] = &harmonic_statistic,
                                                       [STATISTIC_POINTS] = &point_statistic,
                                                       [STATISTIC_LAGS] = &lag_statistic};
    *plan = (Plan){.setup = *setup, .statistic = table[setup->statistic]};
    if (setup_has(setup, HAS_TUPLES) && setup->tuple_count < 1)
        return FAIL("no tuples are listed");
    return (!setup_has(setup, HAS_ANCHOR) || check_anchor(setup)) &&
           plan->statistic->plan(plan, pool);
}
