#include "filters/shared/brought_poses.h"

#include "common/cli/exit.h"
#include "common/compare/overlay.h"
#include "common/likelihood/optimise/maps.h"
#include "common/likelihood/optimise/refinement.h"

#include <string.h>

/* Of each half: the copies that make a coarse map for a check, and that judge it. */
#define CHECKED_COPIES 2000.0
#define JUDGING_COPIES 200.0
/* Maps that correlate less than this may do so by chance. The reference should also correlate with
 * the mean of the halves at least this share as well as they do with each other. */
#define LEAST_MAP 0.4
#define LEAST_SHARE 0.6

static void reconstruct_coarsely(Learning *learning, int band, Refinement *refinement) {
    *refinement = (Refinement){.loop = &learning->loop};
    require(refinement_start_from_poses(refinement, 1, CHECKED_COPIES, band));
}

PoseVerdict check_poses_by_reference(Learning *learning, const GivenSignal *reference) {
    const Setup *setup = learning->lattice.setup;
    static Refinement coarse;
    Pool pool = {0};
    Grid halves[HALVES], mean;
    double own, best = -1, period = usual_outline(setup->radius);
    reconstruct_coarsely(learning, widest_grid(&learning->lattice), &coarse);
    if (coarse.copies == 0) {
        model_free(&coarse.model);
        return POSES_UNCHECKED;
    }
    for (int half = 0; half < HALVES; half++)
        require(map_to_signal(coarse.loop, &coarse.model, half, NULL, &pool, &halves[half], NULL));
    require(refinement_signal(&coarse, 0, &pool, &mean) &&
            correlate_in_place(setup, &halves[0], &halves[1], period, &own));
    for (int index = 0; index < class_count(&reference->setup); index++) {
        double correlation;
        require(correlate_in_place(setup, &reference->averages[index].signal, &mean, period,
                                   &correlation));
        best = fmax(best, correlation);
    }
    model_free(&coarse.model);
    pool_free(&pool);
    if (best > fmax(LEAST_MAP, LEAST_SHARE * own))
        return POSES_AGREE;
    warning(
        "the poses contradict the reference: their own map correlates %.2f with it as it lies. %s",
        best,
        own > LEAST_MAP ? "They belong to another frame, hand or molecule"
                        : "Their halves do not agree either, so they are probably wrong");
    return own > LEAST_MAP ? POSES_LIE_OTHERWISE : POSES_GIVE_NO_MAP;
}

/* Halves agree on a map with a wrong symmetry too, so only unseen copies can tell. */
void check_poses_by_symmetry(Learning *learning) {
    const Lattice *lattice = &learning->lattice;
    if (lattice->symmetry.order == 1)
        return;
    Setup free_setup = *lattice->setup;
    strcpy(free_setup.symmetry, "C1");
    Learning free_learning, *learnings[] = {&free_learning, learning};
    learning_open(&free_learning, &free_setup, lattice->core_kernels, (int64_t)learning->loop.seed,
                  learning->loop.threads);
    learning_share(&free_learning, learning, 1);
    Judgement judgements[2] = {0};
    for (int k = 0; k < 2; k++) {
        static Refinement coarse;
        reconstruct_coarsely(learnings[k], widest_grid(&free_learning.lattice), &coarse);
        require(loop_judge_near(coarse.loop, &coarse.model, JUDGING_COPIES, &judgements[k]));
        model_free(&coarse.model);
    }
    Lead lead = judgement_lead(&judgements[0], &judgements[1], HALVES);
    double gain = judgements->totals[0] / judgements->copies[0];
    if (lead_is_clear(lead, gain, 2 * gain))
        warning("the poses do not have the symmetry %s on its usual axes: a map with none explains "
                "unseen particles clearly better, so the result is wrong. Leave --symmetry or "
                "--local out",
                lattice->symmetry.name);
    for (int k = 0; k < 2; k++)
        judgement_free(&judgements[k]);
    learning_close(&free_learning);
}
