#include "common/moments/estimate/estimator.h"

#include "common/moments/estimate/assumptions.h"

#define MIN_ANCHOR_SIGNIFICANCE 3.0
#define ONE_SIGNED 0.9
/* When fewer patches than this show a peak, those that do are the ones that noise has helped. */
#define MIN_PEAK_SHARE 0.8
/* With fewer batches their spread is too rough to judge D alone. */
enum { BATCHES_TO_TRUST = 8 };

/* With x and y a batch's numerator and divisor and n its size, the sums of
 * x, y, x x / n, x y / n and y y / n. */
typedef struct {
    double x, y, xx, xy, yy;
} Ratio;

struct Estimator {
    const Plan *plan;
    Moments counts;
    Ratio anchor; /* D per translation */
    AnchorSpread spread;
    Extremes extremes;
    double variance_sum;
    Ratio *ratios;
    double *values, *errors;
};

Estimator *estimator_new(Pool *pool, const Plan *plan) {
    Estimator *estimator = POOL_NEW(pool, Estimator, 1);
    if (estimator)
        *estimator = (Estimator){.plan = plan,
                                 .ratios = POOL_NEW(pool, Ratio, plan->moment_count),
                                 .values = POOL_NEW(pool, double, plan->moment_count),
                                 .errors = POOL_NEW(pool, double, plan->moment_count)};
    return pool->failed ? NULL : estimator;
}

static void ratio_add(Ratio *ratio, double x, double y, double inverse_size) {
    ratio->x += x;
    ratio->y += y;
    ratio->xx += x * x * inverse_size;
    ratio->xy += x * y * inverse_size;
    ratio->yy += y * y * inverse_size;
}

/* The delta method: the spread of x - ratio y, whose variance grows with a batch's size. */
static double ratio_error(const Ratio *ratio, const Moments *counts) {
    double value = ratio->x / ratio->y;
    double spread = fmax(0, ratio->xx - 2 * value * ratio->xy + value * value * ratio->yy);
    return sqrt(spread * (double)counts->translations / (double)(counts->batches - 1)) /
           fabs(ratio->y);
}

void estimator_add(Estimator *estimator, const Batch *batch) {
    const Plan *plan = estimator->plan;
    estimator->counts.observations += batch->observations;
    estimator->variance_sum += square(batch->sigma) * (double)batch->observations;
    if (batch->translations == 0)
        return;
    estimator->counts.translations += batch->translations;
    estimator->counts.batches++;
    anchor_spread_add(&estimator->spread, batch->anchor);
    extremes_add(&estimator->extremes, &batch->extremes);
    double size = (double)batch->translations;
    ratio_add(&estimator->anchor, batch->sums[0], size, 1 / size);
    for (size_t i = 0; i < plan->moment_count; i++)
        ratio_add(&estimator->ratios[i], batch->sums[plan_moment(plan, i).numerator],
                  batch->sums[plan_moment(plan, i).divisor], 1 / size);
}

static double anchor_error(const Estimator *estimator, const Moments *moments) {
    const Setup *setup = &estimator->plan->setup;
    if (!setup_has(setup, HAS_ANCHOR) || !anchor_needs_rim(setup))
        return 0; /* D is a count */
    if (moments->batches >= BATCHES_TO_TRUST)
        return ratio_error(&estimator->anchor, moments) * estimator->anchor.y;
    return sqrt(estimator->spread.squares);
}

static bool check_data(const Estimator *estimator) {
    return check_guard(&estimator->plan->setup, &estimator->spread, estimator->anchor.x) &&
           extremes_check(&estimator->extremes);
}

static bool check_anchor(const Estimator *estimator, const Moments *moments) {
    const Setup *setup = &estimator->plan->setup;
    if (setup->anchor == ANCHOR_PEAK && moments->observations > 0 &&
        moments->anchor_sum <
            fmax(1, setup->model == MODEL_MTD ? 0 : MIN_PEAK_SHARE * (double)moments->observations))
        return FAIL("only %.0f peaks stand clear of the noise in %lld observations: the copies are "
                    "too faint for the peak anchor, or dark (import-obs --invert); accum-aligned "
                    "and the rim anchors need no peaks",
                    moments->anchor_sum, (long long)moments->observations);
    if (moments->batches == 0)
        return FAIL("the stream holds no observations");
    /* A thin anchor fires for few clean copies, so D varies much between batches. Yet weights
     * that hardly cancel are no noise. */
    double size = fabs(moments->anchor_sum);
    if (size > MIN_ANCHOR_SIGNIFICANCE * moments->anchor_error ||
        size > ONE_SIGNED * estimator->spread.sizes)
        return true;
    return check_data(estimator) &&
           FAIL("the anchor sum D = %.3g is not clearly away from zero (standard error %.3g), so "
                "there are no moments: radius %g may be wrong, the signal may vanish at its rim, "
                "or %lld observations may be too few for the noise (a larger --delta is quieter); "
                "recover-signal needs no rim and far fewer copies",
                moments->anchor_sum, moments->anchor_error, setup->radius,
                (long long)moments->observations);
}

bool estimator_moments(Estimator *estimator, Moments *moments) {
    const Plan *plan = estimator->plan;
    *moments = estimator->counts;
    moments->sigma = sqrt(estimator->variance_sum / fmax(1, (double)moments->observations));
    moments->anchor_sum = estimator->anchor.x;
    moments->anchor_error = anchor_error(estimator, moments);
    if (!check_anchor(estimator, moments))
        return false;
    moments->values = estimator->values;
    moments->errors = moments->batches > 1 ? estimator->errors : NULL;
    for (size_t i = 0; i < plan->moment_count; i++) {
        const Ratio *ratio = &estimator->ratios[i];
        if (ratio->y == 0)
            return FAIL("tuple %zu fits in none of the patches", i + 1);
        moments->values[i] = ratio->x / ratio->y;
        if (moments->errors)
            moments->errors[i] = ratio_error(ratio, moments);
        if (!isfinite(moments->values[i]) || (moments->errors && !isfinite(moments->errors[i])))
            return FAIL("the moments overflow; scale the data down");
    }
    return true;
}

bool estimator_check(const Estimator *estimator, const Moments *moments) {
    return check_data(estimator) && check_rim(estimator->plan, moments);
}
