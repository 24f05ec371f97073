#include "common/likelihood/passes/average.h"

#include "common/core/measure/correlation.h"
#include "common/likelihood/passes/aligner.h"

enum { LEAST_COPIES = 20 };

static bool check_evidence(const AlignedSums *sums) {
    double strength = evidence_strength(&sums->evidence),
           unseen = sums->of[0].unseen + sums->of[1].unseen;
    if (copies_in(sums) < LEAST_COPIES)
        return FAIL("only %.0f copies were found, which are too few to tell a signal from noise; "
                    "at least %d are needed, and more when they are faint",
                    copies_in(sums), LEAST_COPIES);
    if (!(sums->of[0].contrasts > 0 && sums->of[1].contrasts > 0))
        return FAIL("there is no sign of a signal in one half of the data: the halves have %.0f "
                    "and %.0f copies",
                    sums->of[0].copies, sums->of[1].copies);
    if (strength < LEAST_EVIDENCE || unseen <= 0)
        return FAIL(
            "there is no sign of a signal: what was learnt from each half of the data does not fit "
            "the other half better than it fits noise (evidence %.1f, where %g is needed). The "
            "data may be noise alone, the copies too few or too faint, or the radius wrong",
            unseen > 0 ? strength : fmin(strength, 0), LEAST_EVIDENCE);
    return true;
}

bool average_sums(const Setup *setup, const Kernels *kernels, const AlignedSums *sums, Pool *pool,
                  Average *average) {
    *average = (Average){
        .copies = copies_in(sums), .agreement = setup->agreement, .cut_off = setup->cut_off};
    Parameters *parameters = &average->parameters;
    if (!check_evidence(sums) || !parameters_init(parameters, pool, setup) ||
        !grid_new_cube(&average->signal, pool, signal_dim(setup), signal_side(setup->radius)))
        return false;
    parameters_update_noise(parameters, setup, sums);
    parameters_update_priors(parameters, setup, sums);
    parameters->evidence = evidence_strength(&sums->evidence);
    return imaging_of(setup)->solve(setup, kernels, sums, pool, average);
}

double average_resolution(const Average *average) {
    return fmax(fmax(average->agreement, average->cut_off),
                resolution_at(average->correlation, average->signal.size[0], HALVES_THRESHOLD));
}
