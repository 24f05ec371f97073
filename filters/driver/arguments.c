#include "filters/driver/arguments.h"

#include "common/cli/exit.h"
#include "common/cli/options.h"
#include "common/cli/paths.h"
#include "common/core/geometry/symmetry.h"
#include "filters/driver/process.h"
#include "filters/shared/pick_check.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

static Request parse_arguments(int argc, char **argv) {
    Request given = {.typed = WORDS("recover-signal")};
    words_add_some(&given.typed, (const char *const *)argv + 1, (size_t)argc - 1);
    const Option options[] = {
        {"--radius", "R", "of a ball that holds a copy, in binned pixels (default: measured)",
         .text = &given.radius},
        {"--diameter", "A", "the same in angstroms, from side to side", .text = &given.diameter},
        {"--project", NULL, "the images are projections, and the result is a 3-D map",
         .flag = &given.projects},
        {"--symmetry", "G", "of that map: Cn, Dn, T, O, I or auto (default C1)",
         .text = &given.symmetry},
        {"--classes", "K", "find K signals; -o NAME.EXT writes NAME_1.EXT to NAME_K.EXT",
         .text = &given.classes},
        {"--dim", "2|3", "images or volumes (default: by the shape)", .text = &given.dim},
        {"--model", "so|se|mtd", "centred, shifted (default) or many copies", .text = &given.model},
        {"--bin", "N", "shrink N times by Fourier cropping", .text = &given.bin},
        {"--invert", NULL, "change the sign, for dark particles", .flag = &given.inverts},
        {"--equalise", NULL, "scale each item so that all have the same noise",
         .flag = &given.equalises},
        {"--mask-dirt", NULL, "mtd: the copies are faint, so every bright spot is dirt",
         .flag = &given.masks_dirt},
        {"--keep-dirt", NULL, "leave what is much brighter than a copy as it is",
         .flag = &given.keeps_dirt},
        {"--wedge", "DEG|LOW:HIGH", "3-D: the tilts about y that were measured",
         .text = &given.wedge},
        {"--pixel-size", "A", "in angstroms, before binning", .text = &given.pixel_size},
        {"--micrographs", "FILE", "the files are picks, and this is the table of their micrographs",
         .text = &given.micrographs},
        {"--coordinates", "STEPS", "picks: scale=F, swap, flip-x, flip-y or shift=X:Y",
         .text = &given.coordinates},
        {"--voltage", "KV", "of micrographs that bring no CTF, which is then estimated",
         .text = &given.voltage},
        {"--cs", "MM", "their spherical aberration", .text = &given.cs},
        {"--amplitude-contrast", "A", "as a share (default 0.1)",
         .text = &given.amplitude_contrast},
        {"--movies", NULL, "the files are movies, whose motion is undone first",
         .flag = &given.has_movies},
        {"--gain", "FILE", "their gain reference, however it is turned", .text = &given.gain},
        {"--defects", "FILE", "their bad pixels", .text = &given.defects},
        {"--dose", "E", "electrons a square angstrom in each frame", .text = &given.dose},
        {"--pre-exposure", "E", "the same before the first frame", .text = &given.pre_exposure},
        {"--group", "N", "EER: raw frames in one", .text = &given.group},
        {"--refine-ctf", NULL,
         "refine each particle's defocus, the beam tilt and the magnification",
         .flag = &given.refines_ctf},
        {"--raw", "SHAPE", "headerless float32 items, such as 64x64", .text = &given.raw},
        {"--bytes", "auto|signed|unsigned", "how to read MRC mode 0", .text = &given.bytes},
        {"--array", "NAME", "which array of a MATLAB or npz file", .text = &given.array},
        {"--skip-bad", NULL, "leave out patches with NaN or infinity", .flag = &given.skips_bad},
        {"--reference", "FILE", "try this signal or atomic model as a start, and lie on it",
         .text = &given.reference},
        {"--mask", "FILE", "align and classify within this mask, which lies on the reference",
         .text = &given.mask},
        {"--local", NULL, "start from the poses of the table, and search only near them",
         .flag = &given.is_local},
        {"--hand", "auto|keep|flip", "auto, the default, gives a map right-handed helices",
         .text = &given.hand},
        {"--seed", "K", "another random draw (default 0)", .text = &given.seed},
        {"--passes", "N",
         "over all the data (default 1; for a map, as many as help; 0 keeps the poses)",
         .text = &given.passes},
        {"--threads", "N", "threads (default: OMP_NUM_THREADS, or every core)",
         .text = &given.threads},
        {"--poses", "FILE", "also list the copies, as CSV or, by its name, STAR",
         .text = &given.poses},
        {"--halves", "PREFIX", "also write the halves, as PREFIX1.mrc and PREFIX2.mrc",
         .text = &given.halves},
        {"--stack", "FILE", "also write all classes in one file; .png is a contact sheet",
         .text = &given.stack},
        {"--sharpened", "FILE", "also write the result masked and sharpened",
         .text = &given.sharpened},
        {"--write-mask", "FILE", "also write the mask of that, as MRC",
         .text = &given.written_mask},
        {"--fsc", "FILE", "also write the curves, as .xml for the EMDB, .star or .csv",
         .text = &given.fsc},
        {"--local-resolution", "FILE", "also write that, as an MRC map in angstroms",
         .text = &given.local_resolution},
        {"--box", "SIDE", "of all those files, in pixels (default: just over the diameter)",
         .text = &given.box},
        {"--report", "FILE", "also draw one page about the result, as SVG or, by its name, HTML",
         .text = &given.report},
        {"--work", "DIR", "keep the finished stages here, and go on from them",
         .text = &given.work},
        {"--follow", "DIR", "take the files of this folder as they appear", .text = &given.follow},
        {"--files-from", "FILE", "take the files that this list names, as they come; - is stdin",
         .text = &given.files_from},
        {"--idle", "SECONDS", "end those two when no file has come for so long",
         .real = &given.idle, .min = 0.1, .max = 1e9},
        {"--explain", NULL, "print the commands and run nothing", .flag = &given.explains},
        {0},
    };
    const Filter filter = {
        "recover-signal", "FILE...",
        "Recover an image or a molecule from files of noisy copies; - is standard input.\n"
        "The name given to -o chooses the format: .mrc, .npy, .png or .orb.",
        options, WRITES_MANY};
    Command command = parse_command(&filter, argc, argv);
    given.files = words_of((const char *const *)command.files, (size_t)command.file_count);
    given.output = command.output;
    given.is_quiet = command.is_quiet;
    /* Scripts give these an empty variable for none. */
    const char **optional[] = {&given.radius, &given.diameter, &given.bin,       &given.dim,
                               &given.model,  &given.classes,  &given.reference, &given.poses,
                               &given.halves, &given.stack,    &given.sharpened, &given.report,
                               &given.work};
    for (size_t i = 0; i < sizeof optional / sizeof *optional; i++)
        *optional[i] = *optional[i] && **optional[i] ? *optional[i] : NULL;
    return given;
}

/* A filter checks the values that it will get. */
static void have_checked(const char *filter, Words options) {
    Words command = WORDS(filter);
    words_join(&command, options);
    WORDS_ADD(&command, "--version");
    pipeline_run(&(Pipeline){{command}}, (Listening){.keeps_output = true});
}

static void check_optics(Request *request) {
    Words options = optics_options(request);
    words_join(&options, storage_options(request));
    have_checked("estimate-ctf", options);
    if (!request->voltage || !request->cs)
        die_of_usage("to estimate a CTF, give both --voltage and --cs");
    if (number_in(request->dim) == 3)
        die_of_usage("--voltage is for micrographs, not volumes");
    request->dim = "2";
}

static Words options_of_maps(const Request *request) {
    return WORDS(VALUED("--symmetry", request->symmetry),
                 WHEN(request->refines_ctf, "--refine-ctf"), WHEN(request->is_local, "--local"),
                 VALUED("--hand", request->hand));
}

static void check_local(const Request *request) {
    if (keeps_poses(request) && !request->is_local)
        die_of_usage("--passes 0 keeps the poses of a table, so it needs --local");
    if (request->is_local && (request->follow || request->files_from))
        die_of_usage("--local takes the poses of a whole table, so it cannot follow its files");
    if (request->is_local && request->symmetry && strcasecmp(request->symmetry, "auto") == 0)
        die_of_usage("with --local, name the symmetry whose axes the poses have");
}

static void check_projections(Request *request) {
    have_checked("accum-slices",
                 WORDS(VALUED("--passes", request->passes), VALUED("--hand", request->hand)));
    check_local(request);
    if (number_in(request->dim) == 3)
        die_of_usage("--project takes images, not volumes");
    request->dim = "2";
    static Symmetry symmetry;
    require_usage(!request->symmetry || strcasecmp(request->symmetry, "auto") == 0 ||
                  symmetry_make(&symmetry, request->symmetry));
}

static void check_movies(Request *request) {
    have_checked("align-frames", movie_options(request));
    if (request->model && !request_has_fields(request))
        die_of_usage("movies show many copies, so their --model is mtd");
    if (number_in(request->dim) == 3 || request->wedge || request->micrographs || request->raw ||
        request->array)
        die_of_usage("--movies does not go with --dim 3, --wedge, --micrographs, --raw or --array");
    request->model = "mtd";
    request->dim = "2";
}

static void check_sources(Request *request) {
    if ((request->follow != NULL) + (request->files_from != NULL) + (request->files.count > 0) > 1)
        die_of_usage("give only one of --follow, --files-from and files");
    Words shared = given_files(request);
    for (int i = 0; i < shared.count && (request->follow || request->files_from); i++)
        if (path_is_pipe(shared.at[i]))
            die_of_usage("%s is a pipe, but a run that follows its files reads it again and again",
                         shared.at[i]);
    if (request->follow || request->files_from)
        return;
    if (request->idle > 0)
        die_of_usage("--idle needs --follow or --files-from");
    if (!request->files.count && isatty(STDIN_FILENO))
        die_of_usage("give a file, or - for standard input; try --help");
    if (!request->files.count)
        WORDS_ADD(&request->files, "-");
}

Request request_from(int argc, char **argv) {
    Request request = parse_arguments(argc, argv);
    processes_prepare();
    request.measures_size = !request.radius && !request.diameter;
    if (request.radius && request.diameter)
        die_of_usage("give --radius or --diameter, not both");
    check_sources(&request);
    if (request.has_movies)
        check_movies(&request);
    else if (movie_options(&request).count)
        die_of_usage("%s needs --movies", movie_options(&request).at[0]);
    have_checked("import-obs", reading_options(&request));
    have_checked("accum-aligned",
                 WORDS(VALUED("--threads", request.threads),
                       VALUED("--passes", WHEN(!request.projects, request.passes)),
                       VALUED("--seed", request.seed), VALUED("--classes", request.classes)));
    if (number_in(request.classes) > MAX_CLASSES_3D &&
        (request.projects || number_in(request.dim) == 3))
        die_of_usage("volumes and maps can have at most %d classes, not %s", MAX_CLASSES_3D,
                     request.classes);
    if (request_estimates_ctf(&request))
        check_optics(&request);
    if (request.projects)
        check_projections(&request);
    else if (options_of_maps(&request).count)
        die_of_usage("%s needs --project", options_of_maps(&request).at[0]);
    have_checked("average-aligned", WORDS(VALUED("--box", request.box)));
    if (request.wedge && (request.projects || request_estimates_ctf(&request)))
        die_of_usage("--wedge is for volumes, but these are images");
    if (request.mask && !request.reference)
        die_of_usage("--mask needs the --reference that it lies on, since a result from nothing "
                     "comes at any rotation");
    if (request.micrographs && request_estimates_ctf(&request) &&
        (request.follow || request.files_from))
        die_of_usage("a run that follows its picks needs the CTF in the table of --micrographs");
    if (request.coordinates)
        require_usage(remapping_parse(&(Remapping){0}, request.coordinates));
    Words maps = given_files(&request);
    for (int i = 0; i < maps.count && !request.explains; i++)
        if (access(maps.at[i], R_OK) != 0)
            die("cannot read %s: %s", maps.at[i], strerror(errno));
    return request;
}
