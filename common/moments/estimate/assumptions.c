#include "common/moments/estimate/assumptions.h"

#include "common/moments/anchors/anchor.h"
#include "common/moments/harmonics/layout.h"

/* The guard measures the share of D that no copy explains. This much about doubles the error of the
 * default anchor. */
#define MAX_GUARD_SHARE 0.05
/* In standard errors; it rises as Student's t does when the parts are few. */
#define GUARD_SIGNIFICANCE 4.5
/* Bounds on the rim's value over the root mean square of the signal or, for the upper one, of its
 * outermost shell if that is larger. */
#define FAINT_RIM 0.05
#define BRIGHT_RIM 1.7
/* An image's band is wide enough to see the signal fade towards its rim, which pulls the anchor off
 * centre. This bounds the product of both ratios. */
#define FADING_RIM 0.12
/* The relative error of the third moments at which that of an image is about 0.03. */
#define MOST_RELATIVE_ERROR 0.2

bool check_guard(const Setup *setup, const AnchorSpread *spread, double anchor_sum) {
    double parts = spread->guard.parts, sum = spread->guard.sum;
    if (parts < 3 || fabs(sum) <= MAX_GUARD_SHARE * fabs(anchor_sum))
        return true;
    double error = sqrt(fmax(0, spread->guard.squares - square(sum) / parts) * parts / (parts - 1));
    if (fabs(sum) <= GUARD_SIGNIFICANCE * (1 + 8 / (parts - 1)) * error)
        return true;
    bool is_field = setup->model == MODEL_MTD;
    return FAIL("the anchor also fires outside radius %g (%.2g of D), so the moments are wrong: "
                "the background is not zero (%s), or the radius may be too small%s. %s, or use "
                "recover-signal, which needs no rim",
                setup->radius, fabs(sum / anchor_sum),
                is_field ? "it has an offset or a ramp, or the mean was removed"
                         : "it has an offset or ramps",
                is_field ? ", or copies are closer than 3 radii" : "",
                is_field ? "Give import-obs --offset the level between the copies"
                         : "Put whiten-obs first, try a larger --radius");
}

bool check_precision(const Plan *plan, const Moments *moments) {
    double errors = 0, values = 0;
    for (size_t i = plan->layout->order_start[3]; i < plan->moment_count && moments->errors; i++) {
        errors += square(moments->errors[i]);
        values += square(moments->values[i]);
    }
    return errors <= square(MOST_RELATIVE_ERROR) * values ||
           FAIL("noise leaves the third moments uncertain by %.0f%%, so the image may be wrong; "
                "more copies are needed, or use recover-signal, which needs far fewer",
                100 * sqrt(errors / values));
}

bool check_rim(const Plan *plan, const Moments *moments) {
    const Setup *setup = &plan->setup;
    if (!setup_has(setup, HAS_SHELLS) || !anchor_needs_rim(setup) || setup->model == MODEL_SO)
        return true;
    double copies = setup->model == MODEL_SE
                        ? (double)moments->observations
                        : setup->copies_per_pixel * (double)moments->translations;
    Pool pool = {0};
    const Anchor *anchor = copies > 0 ? anchor_new(&pool, setup) : NULL;
    double rim = anchor ? pow(fabs(moments->anchor_sum) / (copies * anchor_volume(anchor)),
                              1.0 / anchor->arity)
                        : NAN;
    pool_free(&pool);
    double level = sqrt(layout_mean_square(plan->layout, moments->values)), ratio = rim / level;
    double outer_level =
        sqrt(fabs(layout_shell_power(plan->layout, moments->values, setup->shells - 1)));
    if (ratio < FAINT_RIM || (setup->dim == 2 && square(rim) < FADING_RIM * level * outer_level))
        return FAIL("the signal nearly vanishes at radius %g (%.2g of its root mean square), so D "
                    "is ripple and the moments may be wrong; this anchor needs a rim that is not "
                    "zero. Use --anchor peak or recover-signal",
                    setup->radius, ratio);
    if (rim > BRIGHT_RIM * fmax(level, outer_level))
        return FAIL("the anchor fires far more than one copy of radius %g explains: the radius "
                    "may be too small, copies too close, or the background not zero (import-obs "
                    "--offset); recover-signal needs none of these",
                    setup->radius);
    return true;
}
