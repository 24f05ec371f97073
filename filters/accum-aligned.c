#include "common/cli/progress.h"
#include "common/core/geometry/spline.h"
#include "common/likelihood/optimise/splitting.h"
#include "filters/shared/first_model.h"
#include "filters/shared/given_mask.h"
#include "filters/shared/learning.h"
#include "filters/shared/summed_pass.h"

/* The first part has LEARNING_PIXELS, and at least these copies. */
enum { LEARNING_IMAGES = 2000, LEARNING_VOLUMES = 250 };

typedef struct {
    Command command;
    const char *reference, *mask, *candidate;
    ListPaths lists;
    bool is_fixed, is_provisional;
    double radius;
    int64_t classes, passes, every, seed, threads;
} Arguments;

static Arguments parse_arguments(int argc, char **argv) {
    Arguments given = {.passes = 1};
    const Option options[] = {
        {"--reference", "FILE", "start from this signal (default: try plain shapes)",
         .text = &given.reference, .file = FILE_READ},
        {"--candidate", "FILE", "try this signal beside the plain shapes", .text = &given.candidate,
         .file = FILE_READ, .unrecorded = true},
        mask_option(&given.mask,
                    "align and classify within this mask, which lies on the reference"),
        {"--radius", "R", "that holds a copy (default: from the streams)", .real = &given.radius,
         .min = MIN_RADIUS, .max = MAX_RADIUS_2D},
        classes_option(&given.classes),
        {"--fixed", NULL, "never change the reference, so that shards merge",
         .flag = &given.is_fixed},
        {"--passes", "N", "more than 1 learns on all the data first (default 1)",
         .integer = &given.passes, .min = 1, .max = 1000},
        poses_option(&given.lists),
        csv_option(&given.lists),
        {"--seed", "K", "of the random starts (default 0)", .integer = &given.seed, .max = 0x1p63},
        {"--every", "N", "observations per batch", .integer = &given.every, .min = 1,
         .max = MAX_COUNT},
        {"--provisional", NULL, "only picks are wanted, so try no second class",
         .flag = &given.is_provisional, .unrecorded = true},
        threads_option(&given.threads),
        {0},
    };
    const Filter filter = {"accum-aligned", "[FILE]...",
                           "Sum the copies, with each pose weighted by its likelihood.", options,
                           WRITES_STREAM};
    given.command = parse_command(&filter, argc, argv);
    if (given.is_fixed && (!given.reference || given.passes > 1))
        die_of_usage("--fixed needs --reference, and makes one pass");
    if (given.reference && given.candidate)
        die_of_usage("give --reference or --candidate, not both");
    if (given.mask && !given.reference)
        die_of_usage("--mask needs the --reference that it lies on");
    return given;
}

static Budget learning_budget(const Arguments *given, const Setup *setup) {
    if (given->is_fixed || given->passes > 1)
        return (Budget){.pixels = given->is_fixed ? 1 : INFINITY};
    return (Budget){LEARNING_PIXELS, setup->dim == 2 ? LEARNING_IMAGES : LEARNING_VOLUMES,
                    setup->radius};
}

static void check_signals(const Arguments *given, const Setup *setup, const GivenSignal *reference,
                          const GivenSignal *candidate) {
    if (candidate->setup.classes)
        die("a candidate is one signal; select-classes takes one of its classes");
    if (given->is_fixed && setup->classes != reference->setup.classes)
        die_of_usage("--fixed cannot learn classes; the reference must have them");
}

static void refine(Refinement *refinement, const Setup *setup, bool tries_second_class) {
    double gain = 0;
    require(
        refinement_run(refinement, MOST_ROUNDS) &&
        (!tries_second_class || second_class_gain(refinement->loop, &refinement->model, &gain)));
    warn_of_second_class(setup, gain);
}

int main(int argc, char **argv) {
    Arguments given = parse_arguments(argc, argv);
    const Kernels *kernels = kernels_choose();
    require_usage(kernels);
    Pool pool = {0};
    GivenSignal reference = read_given_signal(given.reference, false, &pool),
                candidate = read_given_signal(given.candidate, true, &pool);
    Reader reader;
    open_input(&reader, &given.command, KIND_OBSERVATIONS);
    convert_given_stream(&reference, &reader.header.setup, &pool);
    convert_given_stream(&candidate, &reader.header.setup, &pool);
    Setup setup = setup_for_alignment(&reader, given.radius, given.classes, &reference.setup, NULL);
    fit_given_signal(&setup, &reference, &pool);
    fit_given_signal(&setup, &candidate, &pool);
    check_signals(&given, &setup, &reference, &candidate);
    setup.framing = given.reference ? reference.framing : candidate.framing;
    setup.will_rank = setup.classes && !given.is_fixed;
    setup.outline = reference.setup.outline;

    Replay replay;
    Learning learning;
    static Refinement refinement;
    bool learns = !given.is_fixed;
    require(replay_open(&replay, &reader, learning_budget(&given, &setup)));
    learning_open(&learning, &setup, kernels, given.seed, given.threads);
    learning.loop.mask = read_given_mask(given.mask, &setup, signal_side(setup.radius), &pool);
    refinement.loop = &learning.loop;
    if (given.is_fixed) {
        learning_share(&learning, NULL, class_count(&setup));
        start_as_given(&refinement, &reference);
    } else {
        learning_fill(&learning, source_of_replay(&replay), max_int(2, setup.classes),
                      2 * widest_grid(&learning.lattice));
        learns = start_to_learn(&refinement, &setup, &reference, &candidate);
    }
    if (learns)
        refine(&refinement, &setup, !setup.classes && !given.is_provisional);

    Pass pass = {&setup, summation_new(&refinement, learns), refinement.evidence, !given.is_fixed,
                 .every = given.every};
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
