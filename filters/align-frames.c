#include "common/cli/progress.h"
#include "common/cli/threads.h"
#include "filters/shared/movie_outputs.h"

#include <unistd.h>

#define USUAL_VOLTAGE 300.0

typedef struct {
    Movies movies;
    MovieOutputs outputs;
    bool skips_bad, only_describes;
} Run;

static void parse_arguments(Run *run, int argc, char **argv) {
    Movies *movies = &run->movies;
    MovieOutputs *outputs = &run->outputs;
    ImportOptions *import = &outputs->importer.options;
    *import = (ImportOptions){.are_fields = true, .bin = 1, .shard = {0, 1}};
    movies->bin = 1;
    int64_t threads = 0;
    const Option options[] = {
        {"--gain", "FILE", "the gain reference, however it is turned", .text = &movies->gain_path,
         .file = FILE_READ},
        {"--defects", "FILE", "bad pixels: rows of x y w h (.txt), or an image",
         .text = &movies->defects_path, .file = FILE_READ},
        {"--dose", "E", "electrons a square angstrom in each frame (default: no weights)",
         .real = &movies->dose.per_frame, .min = 1e-6, .max = 100},
        {"--pre-exposure", "E", "the same before the first frame", .real = &movies->dose.before,
         .max = 1000},
        {"--pixel-size", "A", "in angstroms, before binning", .real = &movies->dose.pixel_size,
         .min = MIN_CTF_PIXEL, .max = MAX_CTF_PIXEL},
        {"--voltage", "KV", "of the microscope (default 300)", .real = &outputs->kilovolts,
         .min = MIN_VOLTAGE, .max = MAX_VOLTAGE},
        {"--group", "N", "EER: raw frames in one (default: a 40th of them)",
         .integer = &movies->group, .min = 1, .max = 10000},
        {"--bin", "N", "shrink N times by Fourier cropping", .integer = &movies->bin, .min = 1,
         .max = MAX_BIN},
        {"--folder", "DIR", "write an MRC file and RELION's tables for each movie here",
         .text = &outputs->folder},
        {"--radius", "R", "stream: of a copy, in pixels after binning", .real = &import->radius,
         .min = MIN_RADIUS, .max = MAX_RADIUS_2D},
        {"--invert", NULL, "stream: change the sign, for dark particles", .flag = &import->invert},
        {"--skip-bad", NULL, "a movie that cannot be read does not change the status",
         .flag = &run->skips_bad},
        {"--describe", NULL, "print what the first movie's header says, and align nothing",
         .flag = &run->only_describes},
        threads_option(&threads),
        {0},
    };
    const Filter filter = {
        "align-frames", "MOVIE...",
        "Undo the motion of movies, and sum each into a micrograph, weighted by its dose.\n"
        "They go to a stream or, if -o ends in .mrc, to that file.",
        options, WRITES_STREAM};
    outputs->command = parse_command(&filter, argc, argv);
    if (!outputs->command.file_count && isatty(STDIN_FILENO))
        die_of_usage("give a movie, or - for standard input; try --help");
    movies->dose.kilovolts = outputs->kilovolts > 0 ? outputs->kilovolts : USUAL_VOLTAGE;
    movies->threads = start_threads(threads);
}

/* The first movie that can be read. */
static void describe(Movies *movies, const Command *command) {
    for (int i = 0; !movies_open(movies, input_path(command, i)); i++) {
        require(i + 1 < input_count(command) || FAIL_IN(input_path(command, i)));
        movies_close(movies);
    }
    const Movie *movie = &movies->file.movie;
    printf("pixel_size %.7g\nframes %d\npixels %zu\n", movies->corrected.dose.pixel_size,
           movie->frames, volume_of(movie->size));
    flush_stdout();
    movies_close(movies);
}

/* The other movies are still worth having, so a bad one only counts. */
static bool correct(Run *run, const char *path) {
    bool ok = movies_open(&run->movies, path) && movies_correct(&run->movies);
    if (ok)
        movie_outputs_add(&run->outputs, &run->movies);
    else if (failure_is_of_machine() || input_count(&run->outputs.command) == 1)
        die("%s: %s", path, failure_message());
    else
        warning_of_omission((Omission){path, failure_message()}, "left out %s: %s", path,
                            failure_message());
    movies_close(&run->movies);
    return ok;
}

int main(int argc, char **argv) {
    static Run run;
    parse_arguments(&run, argc, argv);
    Movies *movies = &run.movies;
    const Command *command = &run.outputs.command;
    if (run.only_describes) {
        describe(movies, command);
        return 0;
    }
    require(!movies->gain_path ||
            load_camera_image(movies->gain_path, &movies->pool, &movies->gain));
    movie_outputs_open(&run.outputs);
    int bad = 0;
    for (int i = 0; i < input_count(command); i++) {
        bad += !correct(&run, input_path(command, i));
        progress_show(i + 1, input_count(command), "movies");
    }
    progress_clear();
    if (!run.outputs.count)
        die("none of the %d movies could be read", bad);
    movie_outputs_close(&run.outputs);
    if (bad && !run.skips_bad)
        die("%d of %d movies could not be read, and the others are written; --skip-bad accepts "
            "that",
            bad, input_count(command));
    pool_free(&movies->pool);
    return 0;
}
