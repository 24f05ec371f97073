#include "common/likelihood/passes/average.h"

#include "common/core/measure/correlation.h"
#include "common/data/framing.h"
#include "common/likelihood/model/cube_solution.h"
#include "common/likelihood/model/junk.h"
#include "common/likelihood/model/priors.h"
#include "common/likelihood/model/slice_solution.h"

enum { LEAST_COPIES = 20 };

static bool check_evidence(const AlignedSums *sums) {
    double strength = evidence_strength(&sums->evidence),
           unseen = sums->of[0].unseen + sums->of[1].unseen;
    if (copies_in(sums) < LEAST_COPIES)
        return FAIL("only %.0f copies were found, which are too few to tell a signal from noise; "
                    "at least %d are needed, and more when they are faint",
                    copies_in(sums), LEAST_COPIES);
    bool has_both = false;
    for (int index = 0; index < sums->classes; index++)
        has_both |= has_both_halves(sums, index);
    if (!has_both)
        return FAIL("there is no sign of a signal in one half of the data: the halves have %.0f "
                    "and %.0f copies",
                    copies_in_half(sums, 0), copies_in_half(sums, 1));
    if (strength < LEAST_EVIDENCE || unseen <= 0)
        return FAIL(
            "there is no sign of a signal: what was learnt from each half of the data does not fit "
            "the other half better than it fits noise (evidence %.1f, where %g is needed). The "
            "data may be noise alone, the copies too few or too faint, or the radius wrong",
            evidence_as_told(unseen > 0 ? strength : fmin(strength, 0)), LEAST_EVIDENCE);
    return true;
}

/* It holds all that the copies show, and the box of the files, as far as the sums go. */
static int unmasked_side(const Setup *setup) {
    double box = framed_side(setup) * (framing_is_turned(&setup->framing) ? sqrt(3) : 1);
    return min_int(padded_side(setup->radius),
                   (int)fmax(box + 1, 2 * SEEN_RADII * setup->radius + 2 * SPLINE_MARGIN)) |
           1;
}

/* The noise, the priors and the junk are those of all classes. */
static bool start_average(const Setup *setup, const AlignedSums *sums, Pool *pool,
                          Average *average) {
    Misfits misfits = mixture_misfits(&sums->tally, sums->classes);
    *average = (Average){.priors = first_priors(setup),
                         .evidence = evidence_strength(&sums->evidence),
                         .cut_off = setup->cut_off,
                         .correlation = {1}};
    priors_update_noise(&average->priors, setup, sums);
    priors_update_poses(&average->priors, setup, sums);
    average->priors.junk = junk_prior_of(sums->tally.junk, copies_in(sums), &misfits);
    int dim = signal_dim(setup), side = signal_side(setup->radius);
    for (int half = 0; half < HALVES && setup->is_projected; half++)
        if (!grid_new_cube(&average->unmasked[half], pool, dim, unmasked_side(setup)))
            return false;
    return grid_new_cube(&average->halves[0], pool, dim, side) &&
           grid_new_cube(&average->halves[1], pool, dim, side) &&
           grid_new_cube(&average->signal, pool, dim, side);
}

bool average_sums(const Setup *setup, const Kernels *kernels, const AlignedSums *sums, Pool *pool,
                  Average *averages) {
    if (!check_evidence(sums))
        return false;
    for (int index = 0; index < sums->classes; index++) {
        Average *average = &averages[index];
        AlignedSums own = sums_of_class(sums, index);
        if (!start_average(setup, sums, pool, average))
            return false;
        average->copies = copies_in(&own);
        average->agreement = class_agreement(setup, index);
        if (!has_both_halves(sums, index))
            continue;
        average->share = average->copies / (copies_in(sums) + sums->tally.junk);
        if (!(setup->is_projected ? solve_slices : solve_directly)(setup, kernels, &own, pool,
                                                                   average))
            return false;
    }
    return true;
}
