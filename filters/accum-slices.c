#include "common/core/geometry/spline.h"
#include "filters/shared/first_maps.h"
#include "filters/shared/given_mask.h"
#include "filters/shared/hand_choice.h"
#include "filters/shared/orientation.h"
#include "filters/shared/summed_pass.h"

/* A frame of slices is large, whatever it holds. */
enum { COPIES_PER_BATCH = 20000 };
/* Classes that differ in one part show only once the rest fits. */
enum { ROUNDS_BEFORE_SPLIT = 2 };
enum { UNTIL_SETTLED = -1 };

typedef struct {
    Command command;
    const char *reference, *onto, *mask, *symmetry;
    ListPaths lists;
    bool is_fixed, is_local;
    double radius;
    int hand;
    int64_t classes, passes, every, seed, threads;
} Arguments;

static Arguments parse_arguments(int argc, char **argv) {
    Arguments given = {.every = COPIES_PER_BATCH, .hand = HAND_UNASKED, .passes = UNTIL_SETTLED};
    const Option options[] = {
        {"--reference", "FILE", "the start: from find-start, an earlier result, any map or a model",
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
         .integer = &given.passes, .max = 1000},
        hand_option(&given.hand),
        {"--onto", "FILE", "lay the result on this map or model, in its hand", .text = &given.onto,
         .file = FILE_READ},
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
    if (!given.reference && (!given.is_local || given.is_fixed || given.mask))
        die_of_usage("--reference is required; find-start makes one");
    if (given.passes == 0 && !given.is_local)
        die_of_usage("--passes 0 keeps the poses that the copies bring, so it needs --local");
    if (given.is_fixed && (given.passes > 1 || given.passes == 0))
        die_of_usage("--fixed makes one pass");
    return given;
}

/* An outline has no noise or scale of its own yet, so it gets one round in any case. */
static void refine(Refinement *refinement, const Arguments *given, bool is_outline) {
    int rounds = given->passes == UNTIL_SETTLED ? MOST_ROUNDS : (int)given->passes - 1;
    require((is_outline || loop_adapt(refinement->loop, &refinement->model)) &&
            refinement_run(refinement, max_int(rounds, is_outline)));
    if (refinement->has_settled)
        note("the halves stopped gaining after %d passes", refinement->rounds);
    else if (refinement->rounds == MOST_ROUNDS && given->passes == UNTIL_SETTLED)
        warning(
            "the map was still gaining after %d passes; give the result as --reference to go on",
            MOST_ROUNDS);
}

static Setup settle_setup(const Arguments *given, const Reader *reader, GivenSignal *reference,
                          GivenSignal *onto, Pool *pool) {
    const Setup *made = &reference->setup;
    convert_given_stream(reference, &reader->header.setup, pool);
    Setup setup = setup_for_alignment(reader, given->radius, given->classes, made,
                                      given->symmetry   ? given->symmetry
                                      : *made->symmetry ? made->symmetry
                                                        : "C1");
    convert_given_stream(onto, &setup, pool);
    fit_given_signal(&setup, reference, pool);
    fit_given_signal(&setup, onto, pool);
    if (given->is_fixed && setup.classes != made->classes)
        die_of_usage("--fixed cannot learn classes; the reference must have them");
    if (setup.model == MODEL_MTD && (!given->reference || given->passes == 0))
        die("whole micrographs bring no poses; give the table of their particles");
    if (!reference->is_stream || made->framing.is_placed)
        setup.framing = reference->framing;
    setup.will_rank = setup.classes && !given->is_fixed;
    return setup;
}

int main(int argc, char **argv) {
    Arguments given = parse_arguments(argc, argv);
    const Kernels *kernels = kernels_choose();
    require_usage(kernels);
    Pool pool = {0};
    GivenSignal reference = read_given_signal(given.reference, false, &pool),
                onto = read_given_signal(given.onto, false, &pool);
    Reader reader;
    open_input(&reader, &given.command, KIND_OBSERVATIONS);
    Setup setup = settle_setup(&given, &reader, &reference, &onto, &pool);

    Replay replay;
    Learning learning;
    require(replay_open(&replay, &reader, (Budget){.pixels = given.is_fixed ? 1 : INFINITY}));
    learning_open(&learning, &setup, kernels, given.seed, given.threads);
    learning.loop.mask = read_given_mask(given.mask, &setup, signal_side(setup.radius), &pool);
    learning.loop.poses = !given.is_local ? POSES_IGNORED
                          : given.passes  ? POSES_IMPROVED
                                          : POSES_KEPT;
    if (given.is_fixed)
        learning_share(&learning, NULL, class_count(&setup));
    else
        learning_fill(&learning, source_of_replay(&replay), class_count(&setup),
                      2 * widest_grid(&learning.lattice));
    static Refinement refinement;
    MapSource source = start_maps(&refinement, &learning, &setup, &reference, given.is_fixed);
    bool splits =
        given.passes && (source == FROM_POSES ? model_occupied(&refinement.model) < setup.classes
                                              : setup.classes != reference.setup.classes);
    if (splits)
        require(refinement_run(&refinement, ROUNDS_BEFORE_SPLIT) && refinement_split(&refinement));
    if (!given.is_fixed)
        refine(&refinement, &given, source == FROM_OUTLINES || splits);
    orient_maps(&refinement, given.hand, &onto, &setup);

    Pass pass = {&setup, summation_new(&refinement, false), refinement.evidence,
                 .poses = learning.loop.poses, .every = given.every};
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
