#include "filters/shared/alignment.h"

#include "common/cli/progress.h"
#include "common/data/sums.h"

#include <string.h>

Option poses_option(ListPaths *lists) {
    return (Option){"--poses",
                    "FILE",
                    "also list the copies, as CSV or, by its name, STAR",
                    .text = &lists->poses,
                    .file = FILE_WRITTEN,
                    .unrecorded = true};
}

Option csv_option(ListPaths *lists) {
    return (Option){"--csv",
                    "FILE",
                    "list them here too, always as CSV",
                    .text = &lists->csv,
                    .file = FILE_WRITTEN,
                    .unrecorded = true};
}

Option classes_option(int64_t *classes) {
    return (Option){
        "--classes",        "K",      "how many signals (default: the reference's, or 1)",
        .integer = classes, .min = 1, .max = MAX_CLASSES};
}

static void take_as_projections(Setup *setup, const char *name) {
    Symmetry symmetry;
    require_usage(symmetry_make(&symmetry, name));
    if (setup->dim != 2)
        die("the observations are volumes, not projections; accum-aligned averages those");
    setup->is_projected = true;
    memcpy(setup->symmetry, symmetry.name, sizeof setup->symmetry);
}

Setup setup_for_alignment(const Reader *reader, double radius, int64_t classes,
                          const Setup *reference, const char *symmetry) {
    Setup setup = reader->header.setup;
    setup.accumulated = setup.halves_by_identity = true;
    setup.statistic = STATISTIC_ALIGNED;
    setup.has_measured_radius = reference->has_measured_radius && radius == 0;
    setup.radius = radius > 0                                       ? radius
                   : setup.radius > 0 && !setup.has_measured_radius ? setup.radius
                                                                    : reference->radius;
    if (setup.radius == 0)
        die_of_usage("the stream does not know the radius of a copy; give --radius");
    if (symmetry)
        take_as_projections(&setup, symmetry);
    if (reference->classes && classes && classes != reference->classes)
        die_of_usage("the reference has %d classes, not %lld; select-classes takes some of them",
                     reference->classes, (long long)classes);
    setup.classes = classes > 1 ? (int)classes : reference->classes;
    require_usage(aligned_check_size(&setup));
    return setup;
}

static bool rewind_replay(void *context) {
    return replay_rewind(context);
}

static bool next_of_replay(void *context, Patches *patches) {
    ReadStatus status;
    while ((status = replay_kept(context, patches)) == READ_ITEM && patches->are_repeats)
        continue;
    if (status == READ_END)
        patches->span.count = 0;
    return status != READ_FAILED;
}

Source source_of_replay(Replay *replay) {
    return (Source){rewind_replay, next_of_replay, replay};
}

static bool stay(void *context) {
    (void)context;
    return true;
}

static bool next_of_reader(void *context, Patches *patches) {
    Reader *reader = context;
    ReadStatus status;
    while ((status = read_patches(reader, patches)) == READ_ITEM && patches->are_repeats)
        continue;
    if (status == READ_END)
        patches->span.count = 0;
    return status != READ_FAILED;
}

Source source_of_reader(Reader *reader) {
    return (Source){stay, next_of_reader, reader};
}

void warn_of_repeats(int64_t repeats, int64_t patches) {
    if (repeats)
        warning("left out %lld of %lld patches, which repeat the pixels of earlier ones, as after "
                "symmetry expansion or merged picks; each copy counts once",
                (long long)repeats, (long long)patches);
}

void warn_of_second_class(const Setup *setup, double gain) {
    if (gain > 0)
        warning("two classes explain unseen data clearly better than one, by %.1f nats a copy, so "
                "the result is a blend or shows only some of the copies; try --classes%s",
                gain,
                signal_dim(setup) == 2 ? " or, if the images are views of a 3-D molecule, --project"
                                       : "");
}
