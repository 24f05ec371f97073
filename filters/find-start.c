#include "common/cli/progress.h"
#include "common/cli/threads.h"
#include "common/likelihood/optimise/class_starts.h"
#include "filters/shared/alignment.h"
#include "filters/shared/given_signal.h"
#include "filters/shared/learning.h"
#include "filters/shared/running_start.h"
#include "filters/shared/start_notes.h"
#include "filters/shared/symmetry_search.h"
#include "formats/stream/averages.h"

#include <string.h>

typedef struct {
    Command command;
    const char *reference, *earlier;
    bool is_provisional, is_for_mask, will_be_laid, chooses_group;
    Symmetry symmetry;
    double radius;
    int64_t classes, trials, every, seed, threads;
} Arguments;

static Arguments parse_arguments(int argc, char **argv) {
    Arguments given = {0};
    const char *symmetry = "C1";
    const Option options[] = {
        {"--symmetry", "G", "Cn, Dn, T, O, I or auto (default C1)", .text = &symmetry},
        {"--radius", "R", "that holds a copy (default: from the streams)", .real = &given.radius,
         .min = MIN_RADIUS, .max = MAX_RADIUS_2D},
        {"--classes", "K", "how many maps (default 1)", .integer = &given.classes, .min = 1,
         .max = MAX_CLASSES_3D},
        {"--reference", "FILE", "try this map too, and keep it unless it does worse",
         .text = &given.reference, .file = FILE_READ},
        {"--unless", "FILE", "pass this earlier map on instead, if its start was confirmed",
         .text = &given.earlier, .file = FILE_READ},
        {"--for-mask", NULL, "the map must lie on the reference, and may be of several classes",
         .flag = &given.is_for_mask},
        {"--for-onto", NULL,
         "accum-slices --onto will judge the reference, so dropping it is no fault",
         .flag = &given.will_be_laid},
        provisional_option(&given.is_provisional),
        {"--trials", "N", "from nothing, at most (default 4, or 8 with a symmetry)",
         .integer = &given.trials, .min = 1, .max = MAX_TRIALS},
        {"--every", "N", "read the input once, and write the map so far after each N items",
         .integer = &given.every, .min = 1, .max = MAX_COUNT},
        {"--seed", "K", "of the trials (default 0)", .integer = &given.seed, .max = 0x1p63},
        threads_option(&given.threads),
        {0},
    };
    const Filter filter = {
        "find-start", "[FILE]...",
        "Find a coarse 3-D map in particles or micrographs, with no starting model.", options,
        WRITES_STREAM};
    given.command = parse_command(&filter, argc, argv);
    given.chooses_group = strcasecmp(symmetry, "auto") == 0;
    require_usage(symmetry_make(&given.symmetry, given.chooses_group ? "C1" : symmetry));
    if (given.chooses_group && given.every)
        die_of_usage("--symmetry auto reads the data twice, so it cannot go with --every");
    if (given.is_for_mask && (!given.reference || given.classes > 1 || given.every))
        die_of_usage("--for-mask needs --reference, and takes neither --classes nor --every");
    return given;
}

static void write_starts(const Command *command, const Reader *reader, Setup setup,
                         const ClassStarts *found) {
    static Average averages[MAX_CLASSES_3D];
    for (int index = 0; index < class_count(&setup); index++) {
        const Start *start = &found->starts[index];
        averages[index] = start->average;
        setup.agreements[index] = start->average.agreement;
    }
    setup.outline = found->starts->has_halves ? 0 : found->starts->outline;
    if (found->starts->dropped_reference)
        setup.framing = (Framing){0};
    Header header = {.setup = setup_of_result(&setup), .history = reader->header.history};
    header.setup.has_halves = found->starts->has_halves;
    Writer writer;
    open_output(&writer, command, header, KIND_SIGNAL);
    require(write_averages(&writer, averages) && writer_close(&writer));
}

/* Gives its agreement, which is 0 if it was passed on. */
static double pass_on_earlier(const Arguments *given) {
    Reader reader;
    require(reader_open(&reader, &given->earlier, 1, NULL));
    require_kind(&reader, KIND_SIGNAL);
    if (!*reader.header.setup.symmetry)
        die("%s is not a map from projections", given->earlier);
    if (class_count(&reader.header.setup) != max_int(1, (int)given->classes))
        die("%s has another number of classes", given->earlier);
    double agreement = worst_agreement(&reader.header.setup);
    if (agreement == 0) {
        Writer writer;
        Estimate estimate = {0};
        open_output(&writer, &given->command, reader.header, KIND_SIGNAL);
        while (has_item(read_estimate(&reader, &estimate)))
            require(write_estimate(&writer, NULL, &estimate));
        require(writer_close(&writer));
        estimate_free(&estimate);
    }
    reader_close(&reader);
    return agreement;
}

static void find_at_once(const Arguments *given, const Reader *reader, const RaceOptions *options,
                         double earlier_agreement) {
    const Setup *setup = options->loop->lattice->setup;
    static ClassStarts found;
    Pool pool = {0};
    require(find_class_starts(options, class_count(setup), &pool, &found) &&
            start_has_signal(found.starts));
    progress_clear();
    if (given->is_for_mask && found.starts->dropped_reference)
        die("a start from nothing explains unseen particles clearly better than the reference, so "
            "a mask that lies on the reference is of no use");
    if (given->is_for_mask && found.starts->moved_reference)
        die("the reference, and so its mask, is off the axes of %s; see find-start(1)",
            setup->symmetry);
    found.second_gain *= !given->is_for_mask;
    /* Trials lean towards the map that picked their copies, so they may agree too well. */
    for (Start *start = found.starts; start < found.starts + class_count(setup); start++)
        if (start->average.agreement > 0)
            start->average.agreement = fmax(start->average.agreement, earlier_agreement);
    tell_starts(setup, &found, given->is_provisional, given->will_be_laid);
    write_starts(&given->command, reader, *setup, &found);
    pool_free(&pool);
}

int main(int argc, char **argv) {
    Arguments given = parse_arguments(argc, argv);
    double earlier_agreement = given.earlier ? pass_on_earlier(&given) : 0;
    if (given.earlier && earlier_agreement == 0)
        return 0;
    const Kernels *kernels = kernels_choose();
    require_usage(kernels);
    Pool pool = {0};
    GivenSignal reference = read_given_signal(given.reference, false, &pool);
    Reader reader;
    open_input(&reader, &given.command, KIND_OBSERVATIONS);
    convert_given_stream(&reference, &reader.header.setup, &pool);
    Setup setup = setup_for_alignment(&reader, given.radius, given.classes, &reference.setup,
                                      given.symmetry.name);
    fit_given_signal(&setup, &reference, &pool);
    setup.framing = reference.framing;
    if (reference.setup.classes)
        die("the reference has several classes; give it to accum-slices, or take one with "
            "select-classes");
    cut_given_signal(&setup, &reference, &pool);
    const Grid *map = given.reference ? &reference.averages->signal : NULL;
    Replay replay;
    if (given.chooses_group) {
        require(replay_open(&replay, &reader, (Budget){.pixels = INFINITY}));
        search_symmetry(&(SymmetrySearch){&setup, kernels, map, given.seed, given.threads}, &replay,
                        &given.symmetry);
        memcpy(setup.symmetry, given.symmetry.name, sizeof setup.symmetry);
    }

    Setup free_setup = setup;
    strcpy(free_setup.symmetry, "C1");
    Learning learning, free_learning;
    learning_open(&learning, &setup, kernels, given.seed, given.threads);
    learning_open(&free_learning, &free_setup, kernels, given.seed, given.threads);
    learning.loop.is_rough = free_learning.loop.is_rough = true;
    int classes = max_int(2, setup.classes), band = widest_grid(&learning.lattice);
    if (given.every)
        learning_open_window(&learning, classes, band);
    else
        learning_fill(&learning,
                      given.chooses_group ? source_of_replay(&replay) : source_of_reader(&reader),
                      classes, band);
    learning_share(&free_learning, &learning, 1);
    RaceOptions options = {&learning.loop,
                           given.symmetry.order > 1 ? &free_learning.loop : &learning.loop, map,
                           .most_trials = (int)given.trials};
    if (given.every)
        write_running_starts(&given.command, &reader, &options, given.every, given.is_provisional);
    else
        find_at_once(&given, &reader, &options, earlier_agreement);
    learning_close(&free_learning);
    learning_close(&learning);
    if (given.chooses_group)
        replay_close(&replay);
    reader_close(&reader);
    pool_free(&pool);
    return 0;
}
