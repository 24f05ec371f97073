#include "common/cli/progress.h"
#include "common/core/geometry/spline.h"
#include "common/likelihood/optimise/maps.h"
#include "common/likelihood/optimise/refinement.h"
#include "filters/shared/first_model.h"
#include "filters/shared/given_mask.h"
#include "filters/shared/learning.h"
#include "filters/shared/summed_pass.h"

#include <string.h>

/* A frame of slices is large, whatever it holds. */
enum { COPIES_PER_BATCH = 20000 };
/* Classes that differ in one part show only once the rest fits. */
enum { ROUNDS_BEFORE_SPLIT = 2 };

typedef struct {
    Command command;
    const char *reference, *mask, *symmetry;
    ListPaths lists;
    bool is_fixed, is_local;
    double radius;
    int64_t classes, passes, every, seed, threads;
} Arguments;

static Arguments parse_arguments(int argc, char **argv) {
    Arguments given = {.every = COPIES_PER_BATCH};
    const Option options[] = {
        {"--reference", "FILE", "the start: from find-start, an earlier result, or any map",
         .text = &given.reference, .file = FILE_READ},
        {"--symmetry", "G", "Cn, Dn, T, O or I (default: the reference's, or C1)",
         .text = &given.symmetry},
        mask_option(&given.mask,
                    "align and classify within this mask, which lies on the reference"),
        {"--radius", "R", "that holds a copy (default: from the streams)", .real = &given.radius,
         .min = MIN_RADIUS, .max = MAX_RADIUS_2D},
        {"--classes", "K", "split one map into so many (default: the reference's)",
         .integer = &given.classes, .min = 1, .max = MAX_CLASSES_3D},
        {"--fixed", NULL, "one pass that learns nothing, so that shards merge",
         .flag = &given.is_fixed},
        {"--local", NULL, "search only near the pose that a copy brings", .flag = &given.is_local},
        {"--passes", "N", "at most; the last is summed (default: until they stop gaining)",
         .integer = &given.passes, .min = 1, .max = 1000},
        poses_option(&given.lists),
        csv_option(&given.lists),
        {"--seed", "K", "of the grids of poses (default 0)", .integer = &given.seed, .max = 0x1p63},
        {"--every", "N", "observations per batch (default 20000)", .integer = &given.every,
         .min = 1, .max = MAX_COUNT},
        threads_option(&given.threads),
        {0},
    };
    const Filter filter = {"accum-slices", "[FILE]...",
                           "Refine a 3-D map against its projections, and sum them as its slices.",
                           options, WRITES_STREAM};
    given.command = parse_command(&filter, argc, argv);
    if (!given.reference)
        die_of_usage("--reference is required; find-start makes one");
    if (given.is_fixed && given.passes > 1)
        die_of_usage("--fixed makes one pass");
    return given;
}

static void give_first_maps(Refinement *refinement, const Setup *setup,
                            const GivenSignal *reference, bool goes_on) {
    const Setup *made = &reference->setup;
    if (goes_on) {
        require(refinement_start_from_halves(refinement, reference->averages));
        for (int index = 0; index < reference_count(setup); index++)
            require(strcmp(setup->symmetry, made->symmetry) == 0 ||
                    map_symmetrise(refinement->loop, &refinement->model, index));
        return;
    }
    Pool pool = {0};
    cut_given_signal(setup, reference, &pool);
    require(refinement_start_from_outlines(refinement, reference->averages, *made->symmetry));
    pool_free(&pool);
}

/* An outline has no noise or scale of its own yet, so it gets one round in any case. */
static void refine(Refinement *refinement, const Arguments *given, bool is_outline) {
    int rounds = given->is_fixed ? 0 : given->passes ? (int)given->passes - 1 : MOST_ROUNDS;
    require(given->is_fixed || is_outline || loop_adapt(refinement->loop, &refinement->model));
    require(refinement_run(refinement, max_int(rounds, is_outline)));
    if (refinement->has_settled)
        note("the halves stopped gaining after %d passes", refinement->rounds);
    else if (refinement->rounds == MOST_ROUNDS && !given->passes)
        warning(
            "the map was still gaining after %d passes; give the result as --reference to go on",
            MOST_ROUNDS);
}

int main(int argc, char **argv) {
    Arguments given = parse_arguments(argc, argv);
    const Kernels *kernels = kernels_choose();
    require_usage(kernels);
    Pool pool = {0};
    GivenSignal reference = read_given_signal(given.reference, false, &pool);
    const Setup *made = &reference.setup;
    Reader reader;
    open_input(&reader, &given.command, KIND_OBSERVATIONS);
    convert_given_stream(&reference, &reader.header.setup, &pool);
    Setup setup = setup_for_alignment(&reader, given.radius, given.classes, made,
                                      given.symmetry    ? given.symmetry
                                      : *made->symmetry ? made->symmetry
                                                        : "C1");
    fit_given_signal(&setup, &reference, &pool);
    setup.framing =
        reference.is_stream && !made->framing.is_placed ? (Framing){0} : reference.framing;
    if (strcmp(setup.symmetry, "C1") != 0 && strcmp(setup.symmetry, made->symmetry) != 0)
        warning("nothing has checked that the data have the symmetry %s, or that the reference "
                "lies on its axes; find-start --reference does both",
                setup.symmetry);
    bool goes_on = can_go_on_from(&setup, made, given.is_fixed);
    if (given.is_fixed && !goes_on)
        die("--fixed needs a result of accum-slices | average-aligned, of the same radius; make "
            "one from part of the data");
    bool splits = setup.classes != made->classes;
    if (given.is_fixed && splits)
        die_of_usage("--fixed cannot learn classes; the reference must have them");
    setup.outline =
        made->outline > 0 || (goes_on && !splits) ? made->outline : usual_outline(setup.radius);
    for (int index = 0; index < MAX_CLASSES_3D; index++)
        setup.agreements[index] = made->agreements[splits ? 0 : index];
    reference.averages = averages_of(&setup, reference.averages, class_count(made), &pool);
    setup.will_rank = setup.classes && !given.is_fixed;

    Replay replay;
    Learning learning;
    require(replay_open(&replay, &reader, (Budget){.pixels = given.is_fixed ? 1 : INFINITY}));
    learning_open(&learning, &setup, kernels, given.seed, given.threads);
    learning.loop.mask = read_given_mask(given.mask, &setup, signal_side(setup.radius), &pool);
    learning.loop.is_local = given.is_local;
    if (given.is_fixed)
        learning_share(&learning, NULL, class_count(&setup));
    else
        learning_fill(&learning, source_of_replay(&replay), class_count(&setup),
                      2 * widest_grid(&learning.lattice));
    static Refinement refinement;
    refinement.loop = &learning.loop;
    give_first_maps(&refinement, &setup, &reference, goes_on);
    if (splits)
        require(refinement_run(&refinement, ROUNDS_BEFORE_SPLIT) && refinement_split(&refinement));
    refine(&refinement, &given, !goes_on || splits);

    Pass pass = {&setup, summation_new(&refinement, false), refinement.evidence,
                 .is_local = given.is_local, .every = given.every};
    require(pass.summation && pass_start(&pass, &pool));
    write_summed_pass(&pass, &replay, &given.command, &given.lists,
                      model_identity(&refinement.model, (uint64_t)given.seed));
    summation_delete(pass.summation);
    model_free(&refinement.model);
    learning_close(&learning);
    replay_close(&replay);
    reader_close(&reader);
    pool_free(&pool);
    return 0;
}
