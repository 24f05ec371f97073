#include "filters/shared/first_maps.h"

#include "common/cli/exit.h"
#include "common/likelihood/optimise/maps.h"
#include "filters/shared/brought_poses.h"
#include "filters/shared/first_model.h"

#include <string.h>

/* Where the poses and the reference contradict each other, the poses hold if they give a map. Where
 * they agree, the poses give more than an outline would. */
static bool starts_from_poses(Learning *learning, const GivenSignal *reference, bool goes_on) {
    Loop *loop = &learning->loop;
    if (!reference->averages)
        return true;
    PoseVerdict verdict = loop->poses == POSES_IGNORED || !loop->store
                              ? POSES_UNCHECKED
                              : check_poses_by_reference(learning, reference);
    if (verdict == POSES_LIE_OTHERWISE && loop->mask)
        die("the mask lies on the reference, so it does not suit these poses; leave --local out");
    if (verdict == POSES_GIVE_NO_MAP && loop->poses == POSES_IMPROVED)
        loop->poses = POSES_IGNORED;
    return loop->poses == POSES_KEPT || verdict == POSES_LIE_OTHERWISE ||
           (verdict == POSES_AGREE && !goes_on && !reference->setup.classes);
}

static void start_from_reference(Refinement *refinement, const Setup *setup,
                                 const GivenSignal *reference, bool goes_on) {
    const Setup *made = &reference->setup;
    Pool pool = {0};
    GivenSignal all = {*made, averages_of(setup, reference->averages, class_count(made), &pool),
                       .is_stream = false};
    bool is_checked = strcmp(setup->symmetry, made->symmetry) == 0;
    if (!is_checked && strcmp(setup->symmetry, "C1") != 0)
        warning("nothing has checked that the data have the symmetry %s, or that the reference "
                "lies on its axes; find-start --reference does both",
                setup->symmetry);
    if (goes_on) {
        require(refinement_start_from_halves(refinement, all.averages));
        for (int index = 0; index < reference_count(setup) && !is_checked; index++)
            require(map_symmetrise(refinement->loop, &refinement->model, index));
    } else {
        cut_given_signal(setup, &all, &pool);
        require(refinement_start_from_outlines(refinement, all.averages, *made->symmetry));
    }
    pool_free(&pool);
}

MapSource start_maps(Refinement *refinement, Learning *learning, Setup *setup,
                     const GivenSignal *reference, bool is_fixed) {
    const Setup *made = &reference->setup;
    bool splits = setup->classes != made->classes, goes_on = can_go_on_from(setup, made, is_fixed);
    refinement->loop = &learning->loop;
    for (int index = 0; index < MAX_CLASSES_3D; index++)
        setup->agreements[index] = made->agreements[splits ? 0 : index];
    if (starts_from_poses(learning, reference, goes_on)) {
        check_poses_by_symmetry(learning);
        require(refinement_start_from_poses(refinement, class_count(setup), INFINITY,
                                            learning->lattice.top_band));
        if (refinement->copies == 0)
            die("no copy brings a pose and one of the classes; give a table with their angles, or "
                "leave --local out");
        setup->outline = usual_outline(setup->radius);
        return FROM_POSES;
    }
    if (is_fixed && !goes_on)
        die("--fixed needs a result of accum-slices | average-aligned, of the same radius; make "
            "one from part of the data");
    setup->outline =
        made->outline > 0 || (goes_on && !splits) ? made->outline : usual_outline(setup->radius);
    start_from_reference(refinement, setup, reference, goes_on);
    return goes_on ? FROM_HALVES : FROM_OUTLINES;
}
