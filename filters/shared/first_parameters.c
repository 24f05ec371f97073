#include "filters/shared/first_parameters.h"

#include "common/core/pose/registration.h"
#include "common/likelihood/passes/splitting.h"
#include "common/likelihood/passes/starts.h"
#include "common/likelihood/slices/unbin.h"
#include "filters/shared/operand.h"
#include "filters/shared/stage.h"
#include "formats/files/raster_reader.h"
#include "formats/stream/averages.h"

#include <string.h>
#include <sys/stat.h>

/* Both halves of each class get a user's signal as it is. */
static void take_plain_signal(const Setup *setup, const GivenSignal *reference,
                              Parameters *parameters) {
    if (!(setup->sigma > 0))
        die("--fixed needs the level of the noise: use whiten-obs, or a reference from "
            "average-aligned");
    warning("both halves share a reference that is not from average-aligned, so their "
            "correlation may overstate the resolution");
    Spectrum colouring = setup_colouring(setup);
    for (int knot = 0; knot < KNOTS; knot++)
        parameters->noise.at[knot] = square(setup->sigma * colouring.at[knot]);
    if (setup->model == MODEL_MTD)
        parameters->noise.at[0] *= FIELD_MEAN_DOUBT;
    parameters->mixture = mixture_of_averages(reference->averages, class_count(setup));
    for (int index = 0; index < reference_count(setup); index++) {
        require(signal_pull_back(&reference->averages[index / HALVES].signal,
                                 &(Pose){rotation_identity(), {0}}, &parameters->signals[index]));
        grid_cut(&parameters->signals[index], support_radius(setup));
    }
}

/* The halves of several classes would share what they have learnt, so that only the evidence for
 * one signal can tell them from noise. */
static void start_from_nothing(Learner *learner, const GivenSignal *candidate,
                               Parameters *parameters) {
    require(start_from_trials(learner, candidate->averages ? &candidate->averages->signal : NULL,
                              parameters));
    if (learner->setup->classes && parameters->evidence < LEAST_EVIDENCE)
        die("there is too little sign of a signal to tell classes apart (evidence %.1f, where %g "
            "is "
            "needed). The data may be noise alone, the copies too few or too faint, or the radius "
            "wrong",
            evidence_as_told(parameters->evidence), LEAST_EVIDENCE);
}

void choose_first_parameters(Learner *learner, const GivenSignal *reference,
                             const GivenSignal *candidate, bool is_fixed, Parameters *parameters) {
    const Setup *setup = learner->setup, *made = &reference->setup;
    check_given_signal(setup, reference);
    check_given_signal(setup, candidate);
    /* The noise that a map from projections brings is that of its images. */
    bool is_result = made->has_halves && !*made->symmetry && made->radius == setup->radius &&
                     made->model == setup->model;
    if (candidate->setup.classes)
        die("a candidate is one signal; select-classes takes one of its classes");
    if (is_fixed && setup->classes != made->classes)
        die_of_usage("--fixed cannot learn classes; the reference must have them");
    require(is_fixed || learner_init(learner));
    if (is_result)
        require(parameters_of_averages(parameters, reference->averages, made));
    else if (is_fixed)
        take_plain_signal(setup, reference, parameters);
    else if (reference->averages)
        require(start_from_signals(learner, reference->averages, class_count(made), parameters));
    else
        start_from_nothing(learner, candidate, parameters);
    require(setup->classes == made->classes || split_into_classes(learner, parameters));
    require(is_fixed || learner_settle(learner, parameters));
}
