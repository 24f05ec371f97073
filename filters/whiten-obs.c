#include "common/cli/threads.h"
#include "common/core/whiten/typical.h"
#include "filters/shared/whitening.h"
#include "filters/shared/whitening_notes.h"

/* The first part, from which the background and the noise are estimated: these pixels, and at
 * least these copies. */
#define SURVEYED_PIXELS 6e6
enum { SURVEYED_IMAGES = 200, SURVEYED_VOLUMES = 30 };

typedef struct {
    bool equalises, masks_dirt, keeps_dirt;
} Asked;

static DirtRule rule_for(const Setup *setup, bool is_firm, bool keeps_dirt) {
    bool can_mask = setup->model == MODEL_MTD && setup->radius > 0;
    if (is_firm && !can_mask)
        die_of_usage("--mask-dirt needs fields and the radius of a copy; give import-obs --model "
                     "mtd and --radius");
    return keeps_dirt || !can_mask ? DIRT_KEPT : is_firm ? DIRT_FIRM : DIRT_CAUTIOUS;
}

/* It also corrects the wedge. */
static Cleaning find_typical(Replay *replay, Asked asked, Setup *setup) {
    Typical typical = {.mender.setup = setup,
                       .dirt_rule = rule_for(setup, asked.masks_dirt, asked.keeps_dirt)};
    for (Patches patches; has_item(replay_kept(replay, &patches));)
        require(typical_add(&typical, &patches));
    Cleaning cleaning;
    Tilts seen;
    require(replay_rewind(replay) && typical_conclude(&typical, &cleaning, &seen));
    typical_free(&typical);
    bool is_elsewhere = !wedge_covers(setup->wedge, seen.wedge);
    if (is_elsewhere || seen.has_other_gap)
        tell_tilts(&seen, setup->wedge);
    setup->wedge = is_elsewhere ? seen.wedge : setup->wedge;
    for (int way = 0; way < BRIGHTNESSES && asked.keeps_dirt; way++)
        cleaning.most_brightness[way] = 0;
    return cleaning;
}

static void survey_first_part(Replay *replay, Asked asked, Header *header) {
    Setup *setup = &header->setup;
    Survey survey = {.mender.setup = setup, .cleaning = find_typical(replay, asked, setup)};
    for (Patches patches; has_item(replay_kept(replay, &patches));)
        require(survey_add(&survey, &patches));
    Findings findings;
    require(replay_rewind(replay) && survey_conclude(&survey, &findings));
    survey_free(&survey);
    tell_findings(&findings, setup);
    header->cleaning = findings.cleaning;
    header->cleaning.equalises = asked.equalises && findings.sigma > 0;
    setup->cut_off = findings.cleaning.passband.period;
    setup->is_whitened = findings.colour > 1;
    setup->whitening = findings.whitening;
    if (findings.sigma > 0 && (setup->is_whitened || setup->sigma < 0 || asked.equalises ||
                               findings.cleaning.passband.is_narrow))
        setup->sigma = findings.sigma;
}

static void copy_findings(const char *path, Header *header) {
    Reader like;
    require(reader_open(&like, &path, 1, NULL));
    if (like.header.cleaning.spread == 0 || like.header.setup.dim != header->setup.dim)
        die("%s does not come from whiten-obs on %d-D data", path, header->setup.dim);
    header->cleaning = like.header.cleaning;
    header->cleaning.dirt_rule = rule_for(&header->setup, header->cleaning.dirt_rule == DIRT_FIRM,
                                          header->cleaning.dirt_rule == DIRT_KEPT);
    header->setup.cut_off = like.header.setup.cut_off;
    if (wedge_is_set(like.header.setup.wedge))
        header->setup.wedge = like.header.setup.wedge;
    header->setup.is_whitened = like.header.setup.is_whitened;
    header->setup.whitening = like.header.setup.whitening;
    header->setup.sigma = like.header.setup.sigma;
    reader_close(&like);
}

int main(int argc, char **argv) {
    const char *like = NULL, *sample = NULL;
    Asked asked = {0};
    int64_t wanted_threads = 0;
    const Option options[] = {
        {"--equalise", NULL, "scale each item so that all have the same noise",
         .flag = &asked.equalises},
        {"--mask-dirt", NULL, "mtd: the copies are faint, so every bright spot is dirt",
         .flag = &asked.masks_dirt},
        {"--keep-dirt", NULL, "leave what is much brighter than a copy as it is",
         .flag = &asked.keeps_dirt},
        {"--like", "FILE", "do what was done for this stream, so that shards agree", .text = &like,
         .file = FILE_READ},
        {"--sample", "FILE", "first write the whitened first part here", .text = &sample,
         .file = FILE_WRITTEN, .unrecorded = true},
        threads_option(&wanted_threads),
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
    Budget budget = {SURVEYED_PIXELS, header.setup.dim == 2 ? SURVEYED_IMAGES : SURVEYED_VOLUMES,
                     header.setup.radius};
    require(replay_open(&replay, &reader, like && !sample ? (Budget){0} : budget));
    if (like)
        copy_findings(like, &header);
    else
        survey_first_part(&replay, asked, &header);
    int threads = start_threads(wanted_threads);
    if (sample) {
        Header first_part = header;
        first_part.expected = 0;
        write_whitened(&replay, replay_kept,
                       &(Command){.output = sample, .history = command.history}, &first_part,
                       threads);
        require(replay_rewind(&replay));
    }
    WhitenerTally tally = write_whitened(&replay, replay_all, &command, &header, threads);
    tell_tally(&tally);
    replay_close(&replay);
    reader_close(&reader);
    return 0;
}
