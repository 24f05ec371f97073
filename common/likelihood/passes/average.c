#include "common/likelihood/passes/average.h"

#include "common/core/measure/correlation.h"
#include "common/likelihood/direct/solution.h"
#include "common/likelihood/model/slice_solution.h"

#include <string.h>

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

/* The noise, the priors and the junk are those of all classes. */
static bool start_average(const Setup *setup, const AlignedSums *sums, Pool *pool,
                          Average *average) {
    Setup single = *setup;
    single.classes = 1;
    *average = (Average){.cut_off = setup->cut_off, .correlation = {1}};
    Parameters *parameters = &(Parameters){0};
    if (!parameters_init(parameters, pool, &single))
        return false;
    parameters_update_noise(parameters, setup, sums);
    parameters_update_priors(parameters, setup, sums);
    average->evidence = evidence_strength(&sums->evidence);
    Misfits misfits = mixture_misfits(&sums->tally, sums->classes);
    average->priors = (Priors){parameters->noise, parameters->density,
                               parameters->contrast_variance, parameters->shift_variance,
                               junk_prior_of(sums->tally.junk, copies_in(sums), &misfits)};
    memcpy(average->halves, parameters->signals, sizeof average->halves);
    return grid_new_cube(&average->signal, pool, signal_dim(setup), signal_side(setup->radius));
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

bool parameters_of_averages(Parameters *parameters, const Average *averages, const Setup *made) {
    const Priors *priors = &averages->priors;
    parameters_copy(parameters, &(Parameters){{averages->halves[0], averages->halves[1]},
                                              {1, {1}, priors->junk},
                                              .noise = priors->noise,
                                              .density = priors->density,
                                              .contrast_variance = priors->contrast_variance,
                                              .shift_variance = priors->shift_variance,
                                              .evidence = averages->evidence});
    if (!made->classes)
        return true;
    parameters->mixture = mixture_of_averages(averages, made->classes);
    for (int reference = 0; reference < reference_count(made); reference++) {
        const Average *own = &averages[reference / HALVES];
        Grid *signal = &parameters->signals[reference];
        int side = signal->size[0];
        Spectrum gain;
        for (int knot = 0; knot < KNOTS; knot++)
            gain.at[knot] = fmax(
                0, own->correlation[min_int(side / 2, (int)lround(side * knot_frequency(knot)))]);
        memcpy(signal->values, own->halves[reference % HALVES].values,
               volume_of(signal->size) * sizeof(float));
        if (!filter_grid(signal, &gain))
            return false;
        grid_cut(signal, support_radius(made));
    }
    return true;
}
