#include "filters/shared/first_model.h"

#include "common/cli/exit.h"
#include "common/likelihood/model/priors.h"
#include "common/likelihood/optimise/maps.h"
#include "common/likelihood/optimise/race.h"

#include <string.h>

/* Images and volumes show all of their signal at once, and seldom lead to a wrong one. */
enum { MOST_TRIALS = 2 };

bool can_go_on_from(const Setup *setup, const Setup *made, bool is_fixed) {
    bool is_same_kind =
        setup->is_projected ? *made->symmetry : !*made->symmetry && made->model == setup->model;
    return is_same_kind && made->has_halves && made->radius == setup->radius &&
           may_keep_halves(made, is_fixed);
}

Average *averages_of(const Setup *setup, const Average *given, int count, Pool *pool) {
    Average *averages = POOL_NEW(pool, Average, class_count(setup));
    require(averages);
    return memcpy(averages, given, (size_t)count * sizeof *averages);
}

/* Halves that agree perfectly get no filter. */
static void trust_wholly(Average *average) {
    for (size_t shell = 0; shell < sizeof average->correlation / sizeof(double); shell++)
        average->correlation[shell] = 1;
}

/* Both halves of each class get a user's signal as it is. */
static void take_plain_signals(const Setup *setup, Average *averages) {
    if (!(setup->sigma > 0))
        die("--fixed needs the level of the noise: use whiten-obs, or a reference from "
            "average-aligned");
    warning("both halves share a reference that is not from average-aligned, so their correlation "
            "may overstate the resolution");
    Spectrum colouring = setup_colouring(setup);
    averages->priors = first_priors(setup);
    averages->evidence = 0;
    for (int knot = 0; knot < KNOTS; knot++)
        averages->priors.noise.at[knot] = square(setup->sigma * colouring.at[knot]);
    doubt_the_mean(&averages->priors.noise, setup);
    for (Average *own = averages; own < averages + class_count(setup); own++) {
        own->halves[0] = own->halves[1] = own->signal;
        trust_wholly(own);
    }
}

void start_as_given(Refinement *refinement, const GivenSignal *reference) {
    const Setup *setup = refinement->loop->lattice->setup;
    Pool pool = {0};
    if (!can_go_on_from(setup, &reference->setup, true)) {
        cut_given_signal(setup, reference, &pool);
        take_plain_signals(setup, reference->averages);
    }
    require(refinement_start_from_halves(refinement, reference->averages));
    pool_free(&pool);
}

static void start_from_reference(Refinement *refinement, Setup *setup, const GivenSignal *reference,
                                 Pool *pool) {
    const Setup *made = &reference->setup;
    if (can_go_on_from(setup, made, false)) {
        setup->outline = made->outline;
        require(refinement_start_from_halves(
                    refinement, averages_of(setup, reference->averages, class_count(made), pool)) &&
                loop_adapt(refinement->loop, &refinement->model));
        return;
    }
    setup->outline = usual_outline(setup->radius);
    cut_given_signal(setup, reference, pool);
    require(refinement_start_from_outlines(
        refinement, averages_of(setup, reference->averages, class_count(made), pool), false));
}

static bool start_from_nothing(Refinement *refinement, Setup *setup, const GivenSignal *candidate,
                               Pool *pool) {
    Start start;
    cut_given_signal(setup, candidate, pool);
    RaceOptions options = {refinement->loop, refinement->loop,
                           candidate->averages ? &candidate->averages->signal : NULL,
                           .most_trials = MOST_TRIALS};
    require(race_starts(&options, pool, &start));
    bool has_signal = start.average.evidence >= LEAST_EVIDENCE;
    if (start.dropped_reference && has_signal) {
        warning("a start from nothing explains unseen copies clearly better than the reference, "
                "which is not used");
        setup->framing = (Framing){0};
    }
    /* The halves of several classes share what they learn, so that only the evidence for one signal
     * can tell them from noise. */
    if (setup->classes && !has_signal)
        die("there is too little sign of a signal to tell classes apart (evidence %.1f, where %g "
            "is needed). The data may be noise alone, the copies too few or too faint, or the "
            "radius wrong",
            evidence_as_told(start.average.evidence), LEAST_EVIDENCE);
    if (!has_signal)
        trust_wholly(&start.average);
    setup->outline = start.has_halves ? 0 : start.outline;
    const Average *averages = averages_of(setup, &start.average, 1, pool);
    require(start.has_halves ? refinement_start_from_halves(refinement, averages)
                             : refinement_start_from_outlines(refinement, averages, true));
    return has_signal;
}

bool start_to_learn(Refinement *refinement, Setup *setup, const GivenSignal *reference,
                    const GivenSignal *candidate) {
    Pool pool = {0};
    bool has_signal = true;
    if (reference->averages)
        start_from_reference(refinement, setup, reference, &pool);
    else
        has_signal = start_from_nothing(refinement, setup, candidate, &pool);
    pool_free(&pool);
    if (setup->classes != reference->setup.classes) {
        setup->outline = usual_outline(setup->radius);
        require(refinement_run(refinement, 1) && refinement_split(refinement));
    }
    return has_signal;
}
