#include "common/cli/progress.h"
#include "filters/shared/alignment.h"
#include "filters/shared/ctf_refinement.h"
#include "filters/shared/first_model.h"
#include "filters/shared/learning.h"
#include "filters/shared/stage.h"

static void tell_changes(const CtfRefinement *run) {
    for (int index = 0; index < run->group_count; index++) {
        const GroupFit *fit = &run->groups[index];
        int number = max_int(1, run->numbers[index]);
        if (HAS_NONZERO(fit->beam_tilt))
            note(
                "optics group %d: the beam tilt changes by %.3f and %.3f milliradians, which gains "
                "%.0f nats on unseen particles",
                number, fit->beam_tilt[0], fit->beam_tilt[1], fit->tilt_gain);
        if (HAS_NONZERO(fit->coma))
            note("optics group %d: the Zernike terms of coma change by %.1f and %.1f, which gains "
                 "%.0f nats on unseen particles",
                 number, fit->coma[0], fit->coma[1], fit->tilt_gain);
        if (HAS_NONZERO(fit->stretch))
            note("optics group %d: the magnification changes by %.2f%% in xx, %.2f%% in xy and "
                 "%.2f%% in yy",
                 number, 100 * fit->stretch[0], 100 * fit->stretch[1], 100 * fit->stretch[2]);
        if (!HAS_NONZERO(fit->beam_tilt) && !HAS_NONZERO(fit->coma) && !HAS_NONZERO(fit->stretch))
            note("optics group %d: unseen particles prefer its beam tilt and magnification as they "
                 "are",
                 number);
    }
    if (run->group_count == MOST_FITTED_GROUPS)
        warning("only the first %d optics groups are refined", MOST_FITTED_GROUPS);
    if (run->prior.deviation > 0)
        note("the particles' defocus deviates by %.0f angstroms, and each gets its own, which "
             "gains %.2f nats on its unseen frequencies",
             run->prior.deviation * run->step, run->prior.gain);
    else
        note("unseen frequencies prefer each defocus as it is");
}

static void refine(Reader *reader, Refinement *refinement, const Command *command) {
    Replay replay;
    Writer writer;
    static CtfRefinement run;
    run.refinement = refinement;
    run.replay = &replay;
    require(replay_open(&replay, reader, (Budget){.pixels = INFINITY}));
    refine_groups(&run);
    learn_defocus_prior(&run);
    progress_clear();
    tell_changes(&run);
    open_output(&writer, command, reader->header, KIND_OBSERVATIONS);
    write_refined(&run, &writer);
    require(writer_close(&writer));
    ctf_refinement_free(&run);
    replay_close(&replay);
}

int main(int argc, char **argv) {
    const char *path = NULL;
    bool is_local = false;
    int64_t seed = 0, threads = 0;
    const Option options[] = {
        {"--reference", "FILE", "the result of accum-slices | average-aligned on these particles",
         .text = &path, .file = FILE_READ},
        {"--local", NULL, "search only near the pose that a particle brings", .flag = &is_local},
        {"--seed", "K", "of the grids of poses (default 0)", .integer = &seed, .max = 0x1p63},
        threads_option(&threads),
        {0},
    };
    const Filter filter = {
        "refine-ctf", "[FILE]...",
        "Refine each particle's defocus, and each optics group's beam tilt and magnification.",
        options, WRITES_STREAM};
    Command command = parse_command(&filter, argc, argv);
    const Kernels *kernels = kernels_choose();
    require_usage(kernels && (path || FAIL("--reference is required; try --help")));
    Pool pool = {0};
    GivenSignal reference = read_given_signal(path, false, &pool);
    Reader reader;
    open_input(&reader, &command, KIND_OBSERVATIONS);
    convert_given_stream(&reference, &reader.header.setup, &pool);
    const Setup *made = &reference.setup;
    Setup setup = setup_for_alignment(&reader, 0, 0, made, *made->symmetry ? made->symmetry : "C1");
    fit_given_signal(&setup, &reference, &pool);
    if (!setup.has_ctf)
        die("the particles bring no CTF to refine");
    if (!can_go_on_from(&setup, made, false))
        die("the reference must come from accum-slices | average-aligned, at the same radius, "
            "because each half is refined against a map of its own");
    Learning learning;
    static Refinement refinement;
    learning_open(&learning, &setup, kernels, seed, threads);
    learning_share(&learning, NULL, class_count(&setup));
    learning.loop.poses = is_local ? POSES_IMPROVED : POSES_IGNORED;
    refinement.loop = &learning.loop;
    require(refinement_start_from_halves(&refinement, reference.averages));
    if (setup.model == MODEL_MTD) {
        warning("the copies are not cut out of their micrographs, so their CTF is not refined");
        pass_on_observations(&reader, &command);
    } else {
        refine(&reader, &refinement, &command);
    }
    model_free(&refinement.model);
    learning_close(&learning);
    reader_close(&reader);
    pool_free(&pool);
    return 0;
}
