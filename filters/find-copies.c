#include "common/cli/progress.h"
#include "common/cli/threads.h"
#include "common/likelihood/model/bounds.h"
#include "filters/shared/cut_writer.h"
#include "filters/shared/given_signal.h"
#include "filters/shared/summed_pass.h"
#include "formats/page/messages.h"

#include <string.h>

typedef struct {
    Command command;
    const char *reference;
    ListPaths lists;
    int64_t seed, threads;
} Arguments;

/* A micrograph, which may come as several tiles. */
typedef struct {
    char name[4 * MESSAGE_SIZE];
    int64_t item, copies, useless_tiles;
} Tally;

static Arguments parse_arguments(int argc, char **argv) {
    Arguments given = {0};
    const Option options[] = {
        {"--reference", "FILE", "a result of accum-slices | average-aligned",
         .text = &given.reference, .file = FILE_READ},
        poses_option(&given.lists),
        {"--seed", "K", "of the grids of poses (default 0)", .integer = &given.seed, .max = 0x1p63},
        threads_option(&given.threads),
        {0},
    };
    const Filter filter = {
        "find-copies", "[FILE]...",
        "Pick micrographs with the projections of a map, and cut the copies out.", options,
        WRITES_STREAM};
    given.command = parse_command(&filter, argc, argv);
    if (!given.reference)
        die_of_usage("--reference is required; try --help");
    return given;
}

static Setup setup_for_picking(const Header *fields, const Setup *made) {
    Setup setup = fields->setup;
    if (setup.dim != 2 || setup.model != MODEL_MTD)
        die("the observations are not micrographs; give import-obs --model mtd");
    if (!made->has_halves || !*made->symmetry)
        die("the reference must come from accum-slices | average-aligned, because each half picks "
            "with a map of its own");
    if (!pixel_sizes_agree(setup.pixel_size, made->pixel_size))
        die("the reference has pixels of %g angstroms, and the micrographs of %g", made->pixel_size,
            setup.pixel_size);
    setup.radius = made->radius;
    setup.is_projected = true;
    setup.classes = made->classes;
    memcpy(setup.symmetry, made->symmetry, sizeof setup.symmetry);
    return setup;
}

static void tell(const Tally *tally) {
    if (tally->useless_tiles)
        warning(SAYS_LEFT_OUT "%s%s" SAYS_BLURRED, tally->copies ? SAYS_PART_OF : "", tally->name);
    else if (tally->item >= 0 && !tally->copies)
        warning(SAYS_NO_COPY "%s", tally->name);
}

static int64_t pick_fields(Reader *reader, Picker *picker, CutWriter *cuts) {
    Tally tally = {.item = -1};
    int64_t micrographs = 0, count = 0, repeats = 0;
    for (Patches patches; has_item(read_patches(reader, &patches));)
        for (int64_t index = 0; index < patches.span.count; index++) {
            Patches patch = patches_slice(&patches, index, 1);
            count++;
            repeats += patch.are_repeats;
            if (patch.are_repeats || patch_is_blank(&patch))
                continue;
            require(patches_fit_radius(picker->field.stage->setup, &patch) &&
                    picker_search(picker, &patch));
            if (patch.item != tally.item) {
                tell(&tally);
                tally = (Tally){.item = patch.item};
                memcpy(tally.name, picker->field.name, sizeof tally.name);
                progress_show(++micrographs, 0, "micrographs");
            }
            if (picker_field_is_useful(picker))
                tally.copies += cut_writer_add(cuts, picker);
            else
                tally.useless_tiles++;
        }
    progress_clear();
    tell(&tally);
    warn_of_repeats(repeats, count);
    return micrographs;
}

int main(int argc, char **argv) {
    Arguments given = parse_arguments(argc, argv);
    const Kernels *kernels = kernels_choose();
    require_usage(kernels);
    Pool pool = {0};
    GivenSignal reference = read_given_signal(given.reference, false, &pool);
    Reader reader;
    open_input(&reader, &given.command, KIND_OBSERVATIONS);
    unbin_given_map(&reference, &reader.header.setup, &pool);
    Setup setup = setup_for_picking(&reader.header, &reference.setup);
    SliceStage *stage = slice_stage_open(&setup, kernels, start_threads(given.threads));
    require(stage);
    stage->seed = (uint64_t)given.seed;
    static Picker picker;
    require(stage_take_averages(stage, reference.averages) && picker_init(&picker, stage));

    CutWriter cuts;
    cut_writer_open(&cuts, &given.command, reader.header, &setup, given.lists.poses);
    int64_t micrographs = pick_fields(&reader, &picker, &cuts);
    double evidence = evidence_strength(&picker.evidence);
    if (evidence < LEAST_EVIDENCE)
        die("there is no sign of the map in the micrographs: it fits them no better than it fits "
            "their negatives (evidence %.1f, "
            "where %g is needed), and would only find itself in the noise%s",
            evidence_as_told(evidence), LEAST_EVIDENCE,
            evidence < -LEAST_EVIDENCE ? ". They have the other sign; see --invert in import-obs"
                                       : "");
    note("%lld copies in %lld micrographs", (long long)cuts.count, (long long)micrographs);
    cut_writer_close(&cuts);
    picker_free(&picker);
    slice_stage_close(stage);
    reader_close(&reader);
    pool_free(&pool);
    return 0;
}
