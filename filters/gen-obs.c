#include "common/cli/paths.h"
#include "common/cli/progress.h"
#include "common/cli/threads.h"
#include "common/core/base/text.h"
#include "common/motion/movie.h"
#include "common/simulate/scene.h"
#include "common/simulate/specimen.h"
#include "filters/shared/file_options.h"
#include "filters/shared/simulated_movie.h"
#include "filters/shared/stage.h"
#include "filters/shared/truth.h"
#include "formats/files/raster_reader.h"

#include <string.h>

typedef struct {
    Command command;
    const char *signal, *truth, *poses, *symmetry, *shares;
    Texts others;
    RasterOptions reading;
    int64_t count, skip, threads, chain;
    double snr;
    Shard shard;
    Cropping cropping;
    SceneOptions scene;
    MovieOptions movie;
} Arguments;

/* Equal unless they are listed. */
static void set_shares(const char *list, SceneOptions *scene) {
    double total = 0;
    const char *next = list;
    for (int index = 0; index < scene->classes; index++) {
        char word[64] = "1";
        bool is_last = index + 1 == scene->classes;
        if (list) {
            size_t length = is_last ? strlen(next) : strcspn(next, ",");
            snprintf(word, sizeof word, "%.*s", (int)length, next);
            next += length + (next[length] == ',');
        }
        if (!text_to_real(word, &scene->shares[index]) || scene->shares[index] <= 0 ||
            scene->shares[index] > MAX_COUNT)
            die_of_usage("--shares takes a positive number for each of the %d signals, such as 2,1",
                         scene->classes);
        total += scene->shares[index];
    }
    for (int index = 0; index < scene->classes; index++)
        scene->shares[index] /= total;
}

static void check_arguments(Arguments *given) {
    SceneOptions *scene = &given->scene;
    if (!given->signal || !scene->radius || !given->count)
        die_of_usage("--signal, --radius and --count are required; try --help");
    if (given->snr > 0 && scene->sigma >= 0)
        die_of_usage("give --snr or --sigma, not both");
    if (scene->model != MODEL_MTD &&
        (scene->field || scene->density || scene->separation || scene->tile))
        die_of_usage("--field, --density, --separation and --tile need --model mtd");
    if (given->truth && strcmp(given->truth, given->command.output) == 0)
        die_of_usage("--truth needs a file of its own");
    if (scene->model == MODEL_MTD && scene->separation == 0)
        scene->separation = 4;
    check_movie_options(&given->movie, given->count, scene);
    if (given->movie.frames && (given->poses || given->skip || given->shard.count > 1))
        die_of_usage("--frames takes no --poses, --shard or --skip");
    require_usage(raster_check_raw_shape(&given->reading));
    given->cropping.radius = scene->radius;
    scene->classes = 1 + given->others.count;
    if (scene->classes > MAX_CLASSES_2D)
        die_of_usage("a mixture holds at most %d signals", MAX_CLASSES_2D);
    set_shares(given->shares, scene);
}

static Arguments parse_arguments(int argc, char **argv) {
    Arguments given = {
        .shard = {0, 1}, .cropping.crop = 1, .scene = {.sigma = SIGMA_UNKNOWN, .max_shift = 4}};
    SceneOptions *scene = &given.scene;
    int model = MODEL_SE;
    int64_t dim = 0;
    const Option options[] = {
        {"--signal", "FILE", "a picture, a map, phantom2d, phantom3d, beads2d or beads3d",
         .text = &given.signal},
        {"--mix", "FILE", "one more signal; it may be given again", .texts = &given.others},
        {"--shares", "A,B,...", "of the signals (default: equal)", .text = &given.shares},
        {"--junk", "P", "share of items that are empty or a random lump", .real = &scene->junk,
         .max = 1},
        {"--chain", "K", "which of the random chains of beads (default 0)", .integer = &given.chain,
         .max = 0x1p63},
        {"--dim", "2|3", "2 takes the first image of a stack", .integer = &dim, .min = 2, .max = 3},
        raw_option(&given.reading),
        bytes_option(&given.reading),
        array_option(&given.reading),
        {"--radius", "R", "of the signal's ball, in pixels", .real = &scene->radius,
         .min = MIN_RADIUS, .max = MAX_RADIUS_2D},
        {"--count", "N", "patches or, for mtd, fields", .integer = &given.count, .min = 1,
         .max = MAX_COUNT},
        {"--model", "so|se|mtd", "centred, shifted (default) or many copies", .choice = &model,
         .choices = MODEL_NAMES},
        {"--max-shift", "T", "se: whole pixels of shift (default 4)", .integer = &scene->max_shift,
         .max = MAX_LAG},
        {"--snr", "X", "mean square in the ball over sigma^2", .real = &given.snr, .min = 1e-12,
         .max = 1e30},
        {"--sigma", "S", "of the white noise (default 0)", .real = &scene->sigma, .max = 1e6},
        {"--border", "B", "further empty pixels round a patch", .integer = &scene->border,
         .max = MAX_LAG},
        {"--colour", "C", "extra noise power at the lowest frequencies",
         .real = &scene->microscope.colour, .max = 1e6},
        {"--ramp", "A", "size of each item's random offset and slope",
         .real = &scene->microscope.ramp, .max = 1e6},
        {"--jitter", "J", "standard deviation of a copy's contrast", .real = &scene->jitter,
         .max = 1},
        {"--ctf", "PIXEL", "2-D: a CTF, at this many angstroms a pixel",
         .real = &scene->microscope.pixel_size, .min = 0.1, .max = 1e4},
        {"--ice", "A", "noise that the CTF shapes, relative to a copy", .real = &scene->ice,
         .max = 1e6},
        wedge_option(&scene->microscope.wedge),
        {"--seed", "K", "of the poses and the noise (default 0)", .integer = &scene->seed,
         .max = 0x1p63},
        {"--crop", "F", "share of the source that the ball spans", .real = &given.cropping.crop,
         .min = 1e-3, .max = 4},
        {"--envelope", "C", "add a ball of C times the peak", .real = &given.cropping.envelope,
         .max = 1e6},
        {"--concentration", "K", "0 (default) is uniform rotations", .real = &scene->concentration,
         .max = 1e12},
        {"--project", NULL, "observe 2-D projections of a volume", .flag = &scene->project},
        {"--symmetry", "G", "3-D: average the signal over Cn, Dn, T, O or I",
         .text = &given.symmetry},
        {"--preferred", "P", "3-D: share of copies seen from near their z axis",
         .real = &scene->preferred, .max = 1},
        {"--field", "SIDE", "mtd: of a field, in pixels", .integer = &scene->field, .min = 1,
         .max = MAX_SIDE},
        {"--density", "GAMMA", "mtd: copies per ball of radius 2R", .real = &scene->density,
         .min = 1e-12, .max = 1e6},
        {"--separation", "S", "mtd: least distance in radii (default 4)",
         .real = &scene->separation, .min = 2, .max = 1e6},
        {"--tile", "SIDE", "mtd: of the patches, without their overlap", .integer = &scene->tile,
         .min = 8, .max = MAX_SIDE},
        {"--frames", "N", "mtd: write one field as a counted movie, in MRC",
         .integer = &given.movie.frames, .min = LEAST_FRAMES, .max = MOST_FRAMES},
        {"--dose", "E", "its electrons a square angstrom in each frame (default 1)",
         .real = &given.movie.dose, .min = 1e-6, .max = 100},
        {"--motion", "A", "how far it moves, in angstroms (default 0)", .real = &given.movie.motion,
         .max = 1000},
        {"--gain", "FILE", "give its camera an uneven gain, and write that",
         .text = &given.movie.gain_path, .file = FILE_WRITTEN},
        {"--truth", "FILE", "also write the true signal, as a stream", .text = &given.truth,
         .file = FILE_WRITTEN, .unrecorded = true},
        {"--poses", "FILE", "also list the true poses and classes, as CSV", .text = &given.poses,
         .file = FILE_WRITTEN, .unrecorded = true},
        shard_option(&given.shard),
        skip_option(&given.skip),
        threads_option(&given.threads),
        {0},
    };
    const Filter filter = {"gen-obs", "", "Simulate noisy copies of a signal at random poses.",
                           options, WRITES_STREAM};
    given.command = parse_command(&filter, argc, argv);
    scene->model = (DataModel)model;
    given.reading.dim = (int)dim;
    check_arguments(&given);
    return given;
}

/* Each class takes the next chain of beads. */
static Grid make_signal(const Arguments *given, int index, Pool *pool, double *pixel_size) {
    Pool scratch = {0};
    Grid source, signal;
    const char *name = index ? given->others.at[index - 1] : given->signal;
    static const char *const built_in[] = {"phantom2d", "phantom3d", "beads2d", "beads3d", NULL};
    int choice = text_choice(name, built_in), dim = 2 + choice % 2;
    *pixel_size = 0;
    if (choice < 0)
        claim_input(name, NULL);
    require(choice < 0 ? load_grid(name, given->reading, &scratch, &source, pixel_size)
            : choice < 2
                ? phantom_make(&scratch, dim, &source)
                : beads_make(&scratch, dim, (uint64_t)given->chain + (uint64_t)index, &source));
    require_usage(setup_check_radius(source.dim, given->cropping.radius));
    *pixel_size *= cropping_step(&given->cropping, &source);
    Cropping cropping = given->cropping;
    Symmetry symmetry;
    if (given->symmetry) {
        require_usage(symmetry_make(&symmetry, given->symmetry) &&
                      (source.dim == 3 || FAIL("--symmetry needs a 3-D signal")));
        cropping.symmetry = &symmetry;
    }
    require(specimen_make(pool, &source, &cropping, &signal));
    pool_free(&scratch);
    return signal;
}

/* The pixel size is that of the first. */
static void make_signals(const Arguments *given, Pool *pool, Grid *signals, double *pixel_size) {
    signals[0] = make_signal(given, 0, pool, pixel_size);
    for (int index = 1; index < given->scene.classes; index++)
        if ((signals[index] = make_signal(given, index, pool, &(double){0})).dim != signals->dim)
            die_of_usage("the signals of a mixture must be all 2-D or all 3-D");
    if (signals->dim == 3 && given->scene.classes > MAX_CLASSES_3D)
        die_of_usage("a mixture holds at most %d volumes", MAX_CLASSES_3D);
}

static void write_observations(const Arguments *given, const Scene *scene, Header header,
                               int threads) {
    int64_t total = header.expected + given->skip;
    TruePoses poses;
    if (given->poses)
        true_poses_open(&poses, given->poses, scene, &header.setup);
    Writer writer;
    open_output(&writer, &given->command, header, KIND_OBSERVATIONS);
    Buffer buffer = {0};
    Patches patches = {.span = {.source = scene_identity(scene), .stride = given->shard.count}};
    for (int64_t done = given->skip; done < total; done += patches.span.count) {
        progress_show(done, total, "patches");
        patches.span.first = given->shard.index + done * given->shard.count;
        require(scene_observe(scene, total - done, threads, &buffer, &patches));
        require(write_patches(&writer, &patches));
        if (given->poses)
            true_poses_add(&poses, scene, &patches);
    }
    progress_clear();
    require((!given->poses || pose_list_close(&poses.list, NULL)) && writer_close(&writer));
    buffer_free(&buffer);
}

int main(int argc, char **argv) {
    Arguments given = parse_arguments(argc, argv);
    int threads = start_threads(given.threads);
    Pool pool = {0};
    double pixel_size, power;
    Grid signals[MAX_CLASSES_2D];
    make_signals(&given, &pool, signals, &pixel_size);
    Scene scene;
    require_usage(scene_make(&scene, &pool, signals, &given.scene));
    require(scene_signal_power(&scene, &power));
    scene.options.sigma = given.snr > 0 ? sqrt(power / given.snr) : fmax(0, given.scene.sigma);
    scene.options.copy_level = sqrt(power);
    if (given.count > MAX_COUNT / tiling_count(&scene.tiling))
        die_of_usage("that makes more than %g patches", (double)MAX_COUNT);
    int64_t total = shard_size(given.shard, given.count * tiling_count(&scene.tiling));
    if (given.skip > total)
        die_of_usage("--skip %lld is more than the %lld patches of this run", (long long)given.skip,
                     (long long)total);

    Header header = {.setup = scene_setup(&scene), .expected = total - given.skip};
    header.setup.pixel_size = header.setup.has_ctf ? given.scene.microscope.pixel_size : pixel_size;
    if (given.truth)
        write_true_signals(given.truth, &scene, &header.setup, signals, given.command.history);
    if (given.movie.frames)
        write_simulated_movie(&given.movie, &scene, header.setup.pixel_size, given.command.output);
    else
        write_observations(&given, &scene, header, threads);
    pool_free(&pool);
    return 0;
}
