#include "common/cli/interrupt.h"
#include "common/cli/progress.h"
#include "common/cli/threads.h"
#include "common/core/base/text.h"
#include "common/likelihood/passes/pass.h"
#include "filters/shared/first_parameters.h"
#include "filters/shared/stage.h"
#include "formats/reports/poses.h"

/* The first part, on which the references are learnt. */
#define LEARNING_PIXELS 0x1p26

typedef struct {
    Command command;
    const char *reference, *candidate, *lists[2];
    bool is_fixed;
    double radius;
    int64_t passes, every, threads;
} Arguments;

static Arguments parse_arguments(int argc, char **argv) {
    Arguments given = {.passes = 1};
    const Option options[] = {
        {"--reference", "FILE", "start from this signal (default: try plain shapes)",
         .text = &given.reference, .file = FILE_READ},
        {"--candidate", "FILE", "try this signal beside the plain shapes", .text = &given.candidate,
         .file = FILE_READ, .unrecorded = true},
        {"--radius", "R", "that holds a copy (default: from the streams)", .real = &given.radius,
         .min = MIN_RADIUS, .max = MAX_RADIUS_2D},
        {"--fixed", NULL, "never change the reference, so that shards merge",
         .flag = &given.is_fixed},
        {"--passes", "N", "over all the data; the last is summed (default 1)",
         .integer = &given.passes, .min = 1, .max = 1000},
        {"--poses", "FILE", "also list the copies, as CSV or, by its name, STAR",
         .text = &given.lists[0], .file = FILE_WRITTEN, .unrecorded = true},
        {"--csv", "FILE", "list them here too, always as CSV", .text = &given.lists[1],
         .file = FILE_WRITTEN, .unrecorded = true},
        {"--every", "N", "observations per batch", .integer = &given.every, .min = 1,
         .max = MAX_COUNT},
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
    return given;
}

static bool show_step(int64_t steps) {
    progress_show(steps, 0, "steps of learning");
    return true;
}

static bool list_copies(void *context, const Patches *patch, const Copy *copies, int count) {
    PoseList *lists = context;
    return (!lists[0].setup || pose_list_add(&lists[0], patch, copies, count)) &&
           (!lists[1].setup || pose_list_add(&lists[1], patch, copies, count));
}

/* `writer` is NULL in the passes that only learn. */
static bool close_batch(Pass *pass, Writer *writer) {
    return pass->batch.observations == 0 ||
           (pass_close_batch(pass) &&
            (!writer || write_aligned_batch(writer, &pass->batch, pass->sums)) &&
            pass_next_batch(pass));
}

static ReadStatus run_pass(Pass *pass, Replay *replay, Writer *writer) {
    Patches patches;
    ReadStatus status;
    while ((status = replay_all(replay, &patches)) == READ_ITEM)
        for (int64_t done = 0, count; done < patches.span.count; done += count) {
            count = min_int64(pass_room(pass), patches.span.count - done);
            Patches slice = patches_slice(&patches, done, count);
            if (!aligner_accepts(pass->learner->aligner, &slice))
                return READ_FAILED;
            bool ok = pass_add(pass, &slice) && (pass_room(pass) > 0 || close_batch(pass, writer));
            if (!ok && stop_requested())
                return READ_FAILED;
            require(ok);
            progress_show(pass->closed + pass->batch.observations, replay->source->header.expected,
                          "patches");
        }
    return status;
}

/* The sums are in the input's units, whatever the whitening was. */
static Header header_of_sums(Header header, const Setup *setup, const Parameters *parameters) {
    header.kind = KIND_SUMS;
    header.cleaning = (Cleaning){0};
    header.setup = *setup;
    header.setup.is_whitened = false;
    header.setup.sigma = SIGMA_UNKNOWN;
    header.setup.reference = parameters_identity(parameters);
    return header;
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
    Setup setup = reader.header.setup;
    setup.accumulated = true;
    setup.statistic = STATISTIC_ALIGNED;
    setup.radius = given.radius > 0   ? given.radius
                   : setup.radius > 0 ? setup.radius
                                      : reference.setup.radius;
    if (setup.radius == 0)
        die_of_usage("the stream does not know the radius of a copy; give --radius");
    require_usage(aligned_check_radius(&setup));

    Replay replay;
    Parameters parameters;
    Learner learner = {&setup, aligner_new(&setup, kernels, start_threads(given.threads)),
                       source_of_replay(&replay), .observe = show_step};
    require(learner.aligner && parameters_init(&parameters, &pool, &setup) &&
            replay_open(&replay, &reader,
                        given.is_fixed     ? 1
                        : given.passes > 1 ? INFINITY
                                           : LEARNING_PIXELS));
    choose_first_parameters(&learner, &reference, &candidate, given.is_fixed, &parameters);
    Pass pass = {&learner, &parameters, given.is_fixed, .every = given.every};
    require(pass_start(&pass, &pool));
    for (int64_t done = 1; done < given.passes; done++)
        require(replay_rewind(&replay) && run_pass(&pass, &replay, NULL) == READ_END &&
                close_batch(&pass, NULL) && pass_restart(&pass));

    require(replay_rewind(&replay));
    PoseList lists[2] = {0};
    pass.lists = given.lists[0] || given.lists[1];
    for (int i = 0; i < 2; i++)
        require(!given.lists[i] ||
                pose_list_open(&lists[i], given.lists[i], &reader.header,
                               i == 0 && text_ends_with(given.lists[i], ".star")));
    aligner_set_sink(learner.aligner, list_copies, lists);
    Header header = header_of_sums(reader.header, &setup, &parameters);
    Writer writer;
    require(
        writer_open(&writer, given.command.output, OUTPUT_GROWING, &header, given.command.history));
    interrupt_catch();
    ReadStatus status = run_pass(&pass, &replay, &writer);
    StopCause cause = stop_cause();
    /* A stop leaves copies of the open batch half summed, so that batch is dropped. */
    if (stop_requested() || !close_batch(&pass, &writer)) {
        require(stop_requested());
        status = READ_FAILED;
        cause = stop_cause();
    }
    close_sums(&writer, status == READ_END, &cause, pass.closed);
    for (int i = 0; i < 2; i++)
        require(!given.lists[i] || pose_list_close(&lists[i]));
    ledger_free(&pass.batch.ledger);
    aligner_free(learner.aligner);
    learner_free(&learner);
    replay_close(&replay);
    reader_close(&reader);
    pool_free(&pool);
    return 0;
}
