#include "filters/shared/first_model.h"
#include "filters/shared/learning.h"
#include "filters/shared/picking.h"
#include "filters/shared/summed_pass.h"

#include <string.h>

typedef struct {
    Command command;
    const char *reference;
    ListPaths lists;
    bool spares_faint, is_confirmed;
    int64_t seed, threads;
} Arguments;

static Arguments parse_arguments(int argc, char **argv) {
    Arguments given = {0};
    const Option options[] = {
        {"--reference", "FILE", "a result of accum-slices | average-aligned",
         .text = &given.reference, .file = FILE_READ},
        poses_option(&given.lists),
        {"--unless-faint", NULL, "pass the micrographs on uncut if picks would be unsure",
         .flag = &given.spares_faint},
        {"--confirmed", NULL, "other micrographs of this set have shown the map, so these need not",
         .flag = &given.is_confirmed},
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
    if (given.spares_faint && given.lists.poses)
        die_of_usage("--unless-faint may pick nothing, so it takes no --poses; accum-slices lists "
                     "the copies");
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
    may_keep_halves(made, true);
    return setup;
}

static void pass_on(Reader *reader, const Command *command) {
    note("the copies are too faint to pick, so the micrographs go on whole");
    pass_on_observations(reader, command);
}

static void cut_out(Reader *reader, const Arguments *given, const Model *model, int threads) {
    CutWriter cuts;
    cut_writer_open(&cuts, &given->command, reader->header, model->lattice->setup,
                    given->lists.poses);
    Picked picked = pick_micrographs(reader, model, (uint64_t)given->seed, threads, &cuts, true);
    if (picked.evidence < LEAST_EVIDENCE && !given->is_confirmed)
        die("there is no sign of the map in the micrographs: it fits them no better than it fits "
            "their negatives (evidence %.1f, where %g is needed), and would only find itself in "
            "the noise%s",
            evidence_as_told(picked.evidence), LEAST_EVIDENCE,
            picked.evidence < -LEAST_EVIDENCE
                ? ". They have the other sign; see --invert in import-obs"
                : "");
    note("%lld copies in %lld micrographs", (long long)cuts.count, (long long)picked.micrographs);
    cut_writer_close(&cuts);
}

int main(int argc, char **argv) {
    Arguments given = parse_arguments(argc, argv);
    const Kernels *kernels = kernels_choose();
    require_usage(kernels);
    Pool pool = {0};
    GivenSignal reference = read_given_signal(given.reference, false, &pool);
    Reader reader;
    open_input(&reader, &given.command, KIND_OBSERVATIONS);
    convert_given_stream(&reference, &reader.header.setup, &pool);
    Setup setup = setup_for_picking(&reader.header, &reference.setup);

    Learning learning;
    static Refinement refinement;
    learning_open(&learning, &setup, kernels, given.seed, given.threads);
    learning_share(&learning, NULL, class_count(&setup));
    refinement.loop = &learning.loop;
    require(refinement_start_from_halves(&refinement, reference.averages));
    if (given.spares_faint && has_faint_copies(&refinement.model))
        pass_on(&reader, &given.command);
    else
        cut_out(&reader, &given, &refinement.model, learning.loop.threads);

    model_free(&refinement.model);
    learning_close(&learning);
    reader_close(&reader);
    pool_free(&pool);
    return 0;
}
