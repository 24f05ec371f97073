#include "common/cli/progress.h"
#include "common/core/whiten/whitener.h"
#include "filters/shared/stage.h"
#include "formats/stream/replay.h"

/* The first part, from which the background and the noise are estimated. */
#define SURVEYED_PIXELS 6e6
/* In degrees. */
#define WEDGE_TOLERANCE 8.0

static void tell(const Findings *findings, const Setup *setup) {
    const Cleaning *cleaning = &findings->cleaning;
    if (cleaning->fits_each)
        note("background: level %.4g, varying by %.3g, and ramps of %.3g; each item's own is "
             "removed",
             cleaning->plane[LEVEL], findings->level_deviation, findings->ramp_deviation);
    else
        note("background: level %.4g, the same in every item", cleaning->plane[LEVEL]);
    Wedge seen = findings->wedge,
          told = wedge_is_set(setup->wedge) ? setup->wedge : (Wedge){-90, 90};
    if (wedge_is_set(seen) && fmax(seen.low - told.low, told.high - seen.high) > WEDGE_TOLERANCE)
        warning("the volumes have a missing wedge: they show tilts from about %g to %g degrees, "
                "%s; give --wedge %g:%g, or the result will be smeared",
                seen.low, seen.high,
                wedge_is_set(setup->wedge) ? "fewer than the stream says"
                                           : "and the stream says nothing of it",
                seen.low, seen.high);
    const char *what = setup->model == MODEL_MTD ? "noise and copies together" : "noise";
    if (findings->sigma == 0)
        note("noise: next to none in the corners of the patches, so nothing is whitened");
    else if (findings->colour == 1)
        note("%s: white, sigma %.4g", what, findings->sigma);
    else
        note("%s: coloured, with a range of %.3g in power; whitened to sigma %.4g", what,
             findings->colour, findings->sigma);
}

static void require_fields(const Setup *setup, const Cleaning *cleaning) {
    if (cleaning->masks_dirt && (setup->model != MODEL_MTD || setup->radius == 0))
        die_of_usage("--mask-dirt needs fields and the radius of a copy; give import-obs --model "
                     "mtd and --radius");
}

static void survey_first_part(Replay *replay, Cleaning asked, Header *header) {
    require_fields(&header->setup, &asked);
    Survey survey = {.setup = &header->setup, .cleaning.masks_dirt = asked.masks_dirt};
    Findings findings;
    Patches patches;
    while (has_item(replay_kept(replay, &patches)))
        require(survey_add_spreads(&survey, &patches));
    require(replay_rewind(replay));
    while (has_item(replay_kept(replay, &patches)))
        require(survey_add_noise(&survey, &patches));
    require(replay_rewind(replay) && survey_conclude(&survey, &findings));
    survey_free(&survey);
    tell(&findings, &header->setup);
    header->cleaning = findings.cleaning;
    header->cleaning.equalises = asked.equalises && findings.sigma > 0;
    header->setup.is_whitened = findings.colour > 1;
    header->setup.whitening = findings.whitening;
    if (findings.sigma > 0 &&
        (header->setup.is_whitened || header->setup.sigma < 0 || asked.equalises))
        header->setup.sigma = findings.sigma;
}

static void copy_findings(const char *path, Header *header) {
    Reader like;
    require(reader_open(&like, &path, 1, NULL));
    if (like.header.cleaning.spread == 0 || like.header.setup.dim != header->setup.dim)
        die("%s does not come from whiten-obs on %d-D data", path, header->setup.dim);
    require_fields(&header->setup, &like.header.cleaning);
    header->cleaning = like.header.cleaning;
    header->setup.is_whitened = like.header.setup.is_whitened;
    header->setup.whitening = like.header.setup.whitening;
    header->setup.sigma = like.header.setup.sigma;
    reader_close(&like);
}

static Whitener write_whitened(Replay *replay, ReadStatus (*next)(Replay *, Patches *),
                               const Command *command, const Header *header) {
    Whitener whitener = {&header->setup, .cleaning = header->cleaning};
    Writer writer;
    open_output(&writer, command, *header, KIND_OBSERVATIONS);
    for (Patches patches; has_item(next(replay, &patches));) {
        require(whitener_apply(&whitener, &patches) && write_patches(&writer, &patches));
        progress_show(whitener.patches, header->expected, "patches");
    }
    progress_clear();
    require(writer_close(&writer));
    whitener_free(&whitener);
    return whitener;
}

int main(int argc, char **argv) {
    const char *like = NULL, *sample = NULL;
    Cleaning asked = {0};
    const Option options[] = {
        {"--equalise", NULL, "scale each item so that all have the same noise",
         .flag = &asked.equalises},
        {"--mask-dirt", NULL, "mtd: replace ice, gold, carbon and blank borders by noise",
         .flag = &asked.masks_dirt},
        {"--like", "FILE", "do what was done for this stream, so that shards agree", .text = &like,
         .file = FILE_READ},
        {"--sample", "FILE", "first write the whitened first part here", .text = &sample,
         .file = FILE_WRITTEN, .unrecorded = true},
        {0},
    };
    const Filter filter = {"whiten-obs", "[FILE]...",
                           "Remove backgrounds, hot pixels and outliers, and make the noise white.",
                           options, WRITES_STREAM};
    Command command = parse_command(&filter, argc, argv);
    Reader reader;
    open_input(&reader, &command, KIND_OBSERVATIONS);
    Header header = reader.header;
    if (header.cleaning.spread > 0 || header.setup.is_whitened)
        die("%s is already whitened; whiten-obs runs once", reader.input.name);

    Replay replay;
    require(replay_open(&replay, &reader, like && !sample ? 0 : SURVEYED_PIXELS));
    if (like)
        copy_findings(like, &header);
    else
        survey_first_part(&replay, asked, &header);
    if (sample) {
        Header first_part = header;
        first_part.expected = 0;
        write_whitened(&replay, replay_kept,
                       &(Command){.output = sample, .history = command.history}, &first_part);
        require(replay_rewind(&replay));
    }
    Whitener done = write_whitened(&replay, replay_all, &command, &header);
    if (done.hot_pixels)
        note("replaced %lld hot pixels", (long long)done.hot_pixels);
    if (done.dirt_shares > 0)
        note("masked %.2g%% of the area as ice, gold, carbon or blank border",
             100 * done.dirt_shares / (double)done.patches);
    if (done.outliers)
        warning("left out %lld of %lld patches, which are blank or vary far more or less than the "
                "others; the first is item %lld",
                (long long)done.outliers, (long long)done.patches, (long long)done.first_outlier);
    replay_close(&replay);
    reader_close(&reader);
    return 0;
}
