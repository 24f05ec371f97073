#include "common/cli/progress.h"
#include "common/cli/threads.h"
#include "common/likelihood/start/race.h"
#include "filters/shared/first_parameters.h"
#include "filters/shared/summed_pass.h"

typedef struct {
    Command command;
    const char *reference, *earlier;
    bool is_provisional;
    Symmetry symmetry;
    double radius;
    int64_t trials, seed, threads;
} Arguments;

static Arguments parse_arguments(int argc, char **argv) {
    Arguments given = {0};
    const char *symmetry = "C1";
    const Option options[] = {
        {"--symmetry", "G", "Cn, Dn, T, O or I (default C1)", .text = &symmetry},
        {"--radius", "R", "that holds a copy (default: from the streams)", .real = &given.radius,
         .min = MIN_RADIUS, .max = MAX_RADIUS_2D},
        {"--reference", "FILE", "try this map too, and keep it unless it does worse",
         .text = &given.reference, .file = FILE_READ},
        {"--unless", "FILE", "pass this earlier map on instead, if its start was confirmed",
         .text = &given.earlier, .file = FILE_READ},
        provisional_option(&given.is_provisional),
        {"--trials", "N", "from nothing, at most (default 7, or 12 with a symmetry)",
         .integer = &given.trials, .min = 1, .max = MAX_TRIALS},
        {"--seed", "K", "of the sample and the trials (default 0)", .integer = &given.seed,
         .max = 0x1p63},
        threads_option(&given.threads),
        {0},
    };
    const Filter filter = {"find-start", "[FILE]...",
                           "Find a coarse 3-D map from its projections, with no starting model.",
                           options, WRITES_STREAM};
    given.command = parse_command(&filter, argc, argv);
    require_usage(symmetry_make(&given.symmetry, symmetry));
    return given;
}

static void take_sample(Reader *reader, Sample *sample) {
    int64_t count = 0;
    for (Patches patches; has_item(read_patches(reader, &patches));) {
        require(patches_suit_radius(sample->setup, &patches) && sample_add(sample, &patches));
        progress_show(count += patches.span.count, reader->header.expected, "patches");
    }
    require(sample_close(sample));
}

static void show_step(int64_t steps) {
    progress_show(steps, 0, "steps of the trials");
}

static void tell(const Setup *setup, const Sample *sample, const Start *start,
                 bool is_provisional) {
    if (sample->passed_over)
        note("the start uses the %d particles of %d whose micrographs score best", sample->count,
             sample->count + sample->passed_over);
    note("%d trial%s on %d particles; the best map was found %d time%s, and gains %.3g nats for "
         "each of %d unseen ones",
         start->trials, start->trials == 1 ? "" : "s", sample->count - sample->held_out,
         start->finds, start->finds == 1 ? "" : "s", start->gain, sample->held_out);
    if (start->dropped_reference)
        warning("a start from nothing explains unseen particles clearly better than the reference, "
                "which is not used");
    else if (start->moved_reference)
        note("the reference was moved onto the axes of %s", setup->symmetry);
    if (is_provisional)
        report_provisionally();
    if (start->lacks_symmetry)
        warning(
            "the data do not have the symmetry %s: a map with none explains unseen particles "
            "clearly better (%.3g nats against %.3g). Leave --symmetry out, or give a lower one",
            setup->symmetry, start->free_gain, start->gain);
    else if (start->agreement > 0)
        warning("no map was found twice before the trials ran out, so the result may be wrong; it "
                "is confirmed only to %.3g pixels. The particles may be too few or too faint, or "
                "show more than one thing",
                start->agreement);
}

/* Gives its agreement, which is 0 if it was passed on. */
static double pass_on_earlier(const Arguments *given) {
    Reader reader;
    require(reader_open(&reader, &given->earlier, 1, NULL));
    require_kind(&reader, KIND_SIGNAL);
    if (!*reader.header.setup.symmetry)
        die("%s is not a map from projections", given->earlier);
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
    Setup setup =
        setup_for_alignment(&reader, given.radius, 0, &reference.setup, given.symmetry.name);
    check_given_signal(&setup, &reference);
    cut_given_signal(&setup, &reference, &pool);

    Sample sample;
    RaceOptions options = {.sample = &sample,
                           .kernels = kernels,
                           .symmetry = &given.symmetry,
                           .reference = given.reference ? &reference.averages->signal : NULL,
                           .most_trials = (int)given.trials,
                           .threads = start_threads(given.threads),
                           .observe = show_step};
    require(sample_init(&sample, &setup, kernels, &given.symmetry, (uint64_t)given.seed));
    take_sample(&reader, &sample);
    Start start;
    require(race_starts(&options, &pool, &start));
    progress_clear();
    /* Trials lean towards the map that picked their copies, so they may agree too well. */
    if (start.agreement > 0)
        start.agreement = fmax(start.agreement, earlier_agreement);
    tell(&setup, &sample, &start, given.is_provisional);

    setup.outline = start.outline;
    setup.agreements[0] = start.agreement;
    Header header = {.setup = setup_of_result(&setup), .history = reader.header.history};
    Writer writer;
    open_output(&writer, &given.command, header, KIND_SIGNAL);
    require(write_estimate(&writer, NULL, &(Estimate){.signal = start.map}) &&
            writer_close(&writer));
    sample_free(&sample);
    reader_close(&reader);
    pool_free(&pool);
    return 0;
}
