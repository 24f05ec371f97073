#include "common/cli/interrupt.h"
#include "common/cli/progress.h"
#include "common/cli/threads.h"
#include "common/moments/accumulate/accumulator.h"
#include "common/moments/estimate/offset.h"
#include "filters/shared/stage.h"
#include "formats/files/tuple_file.h"

typedef struct {
    Command command;
    double radius, delta, band;
    int anchor;
    int64_t shells, bandlimit, every, threads;
    const char *lags, *points;
} Arguments;

static Arguments parse_arguments(int argc, char **argv) {
    Arguments given = {.anchor = -1, .bandlimit = -1};
    const Option options[] = {
        {"--radius", "R", "of a copy (default: from the stream)", .real = &given.radius,
         .min = MIN_RADIUS, .max = MAX_RADIUS_2D},
        {"--delta", "D", "width of the anchor's band, as a share of R", .real = &given.delta,
         .min = 1e-9, .max = 0.5},
        {"--band", "PIXELS", "the same width, in pixels", .real = &given.band, .min = 1e-6,
         .max = MAX_RADIUS_2D},
        {"--anchor", "simplex|pair|centre|peak", "default simplex", .choice = &given.anchor,
         .choices = ANCHOR_NAMES},
        {"--rings", "Q", "number of rings or shells", .integer = &given.shells, .min = 1,
         .max = MAX_SHELLS, .alias = "--shells"},
        {"--bandlimit", "K", "highest angular degree", .integer = &given.bandlimit,
         .max = MAX_BANDLIMIT_2D},
        {"--points", "FILE", "anchored sums at these tuples of points", .text = &given.points,
         .file = FILE_READ},
        {"--lags", "FILE", "plain autocorrelations at these tuples", .text = &given.lags,
         .file = FILE_READ},
        {"--every", "N", "observations per batch", .integer = &given.every, .min = 1,
         .max = MAX_COUNT},
        threads_option(&given.threads),
        {0},
    };
    const Filter filter = {"accum-autocorr", "[FILE]...",
                           "Sum the autocorrelations of a stream of observations.", options,
                           WRITES_STREAM};
    given.command = parse_command(&filter, argc, argv);
    if ((given.lags != NULL) + (given.points != NULL) + (given.shells || given.bandlimit >= 0) > 1)
        die_of_usage("--lags, --points and --rings or --bandlimit exclude one another");
    if (given.delta > 0 && given.band > 0)
        die_of_usage("give --delta or --band, not both");
    if (given.lags && (given.anchor >= 0 || given.delta > 0 || given.band > 0))
        die_of_usage("--lags uses no anchor, so it takes no --anchor, --delta or --band");
    return given;
}

static Setup choose_setup(const Arguments *given, Setup setup, Pool *pool) {
    setup.accumulated = true;
    setup.statistic = given->lags     ? STATISTIC_LAGS
                      : given->points ? STATISTIC_POINTS
                                      : STATISTIC_HARMONICS;
    setup.radius = given->radius > 0 ? given->radius : setup.radius;
    setup.anchor = given->anchor >= 0 ? (AnchorKind)given->anchor : ANCHOR_SIMPLEX;
    setup.shells = (int)given->shells;
    setup.bandlimit = (int)given->bandlimit;
    if (setup.radius == 0 && !given->lags)
        die_of_usage("the stream does not know the radius of a copy; give --radius");
    if (setup.radius > 0)
        require_usage(setup_check_radius(setup.dim, setup.radius));
    if (given->band > setup.radius / 2)
        die_of_usage("--band must be at most half the radius");
    setup.delta = given->band > 0 ? given->band / setup.radius : given->delta;
    if (setup.anchor == ANCHOR_CENTRE && setup.model == MODEL_SE)
        warning("the centre anchor takes every copy to be centred, but the model is se");
    if (setup.anchor != ANCHOR_PEAK && setup.has_ctf && !given->lags)
        warning("the stream has a CTF, which spreads a copy past its rim, so these moments will be "
                "wrong; use recover-signal");
    else if (anchor_needs_rim(&setup) && !given->lags &&
             (setup.is_whitened || wedge_is_set(setup.wedge)))
        warning("the %s has smeared the rim that this anchor needs, so these moments will be "
                "wrong; use --anchor peak or recover-signal",
                setup.is_whitened ? "whitening" : "missing wedge");
    setup_choose_defaults(&setup);
    if (given->lags || given->points)
        require(tuple_file_load(given->lags ? given->lags : given->points, pool, &setup));
    return setup;
}

static void write_open_batch(Accumulator *accumulator, Writer *writer) {
    if (accumulator->batch.observations == 0)
        return;
    require(accumulator_close_batch(accumulator));
    require(write_batch(writer, accumulator->engine->plan, &accumulator->batch));
    accumulator_next_batch(accumulator);
}

static bool add_patches(Accumulator *accumulator, Writer *writer, const Patches *patches) {
    for (int64_t done = 0, count; done < patches->span.count; done += count) {
        count = min_int64(accumulator_room(accumulator), patches->span.count - done);
        Patches slice = patches_slice(patches, done, count);
        if (!accumulator_add(accumulator, &slice))
            return false;
        if (accumulator_room(accumulator) == 0)
            write_open_batch(accumulator, writer);
    }
    progress_show(accumulator->closed + accumulator->batch.observations, accumulator->expected,
                  "patches");
    return true;
}

int main(int argc, char **argv) {
    Arguments given = parse_arguments(argc, argv);
    Reader reader;
    open_input(&reader, &given.command, KIND_OBSERVATIONS);
    Pool pool = {0};
    Header header = reader.header;
    header.kind = KIND_SUMS;
    header.setup = choose_setup(&given, header.setup, &pool);
    Plan plan;
    Accumulator accumulator;
    require_usage(plan_make(&plan, &pool, &header.setup));
    /* The tables of a large radius take seconds, so the first patches are looked at before. */
    Patches patches;
    ReadStatus status = read_patches(&reader, &patches);
    require(!has_item(status) || !setup_has(&plan.setup, HAS_ANCHOR) ||
            check_patch_side(&plan.setup, NULL, &patches));
    require_usage(
        accumulator_init(&accumulator, &plan, kernels_choose(), start_threads(given.threads)));
    accumulator.every = given.every;
    accumulator.expected = header.expected;

    Writer writer;
    require(
        writer_open(&writer, given.command.output, OUTPUT_GROWING, &header, given.command.history));
    interrupt_catch();
    OffsetSums offset = {.setup = &plan.setup};
    bool needs_zero = setup_has(&plan.setup, HAS_ANCHOR) && anchor_needs_rim(&plan.setup);
    while (status == READ_ITEM)
        status = (!needs_zero || offset_add(&offset, &patches)) &&
                         add_patches(&accumulator, &writer, &patches)
                     ? read_patches(&reader, &patches)
                     : READ_FAILED;
    StopCause cause = stop_cause();
    write_open_batch(&accumulator, &writer);
    close_sums(&writer, status == READ_END, &cause, accumulator.closed);
    if (!offset_check(&offset))
        warning("%s", failure_message());
    offset_free(&offset);
    accumulator_free(&accumulator);
    reader_close(&reader);
    pool_free(&pool);
    return 0;
}
