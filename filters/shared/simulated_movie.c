#include "filters/shared/simulated_movie.h"

#include "common/cli/exit.h"
#include "common/simulate/exposure.h"
#include "formats/files/array_writer.h"

void check_movie_options(const MovieOptions *movie, int64_t count, SceneOptions *scene) {
    if (!movie->frames && (movie->dose > 0 || movie->motion > 0 || movie->gain_path))
        die_of_usage("--dose, --motion and --gain need --frames");
    if (!movie->frames)
        return;
    if (scene->model != MODEL_MTD || count != 1 || scene->tile || scene->microscope.colour > 0 ||
        scene->microscope.ramp > 0)
        die_of_usage(
            "--frames needs --model mtd and --count 1, and takes no --tile, --colour or --ramp");
    scene->tile = MAX_SIDE;
}

void write_simulated_movie(const MovieOptions *movie, const Scene *scene, double pixel_size,
                           const char *path) {
    Dose dose = {movie->dose > 0 ? movie->dose : 1, 0, 300, pixel_size > 0 ? pixel_size : 1};
    double counts = dose.per_frame * square(dose.pixel_size);
    if (scene->dim != 2 || scene->options.sigma == 0)
        die_of_usage("--frames needs images, and their --snr or --sigma");
    if (counts > MOST_MEAN_COUNTS)
        die_of_usage("a pixel would count %g electrons a frame, but the most is %g; lower --dose",
                     counts, MOST_MEAN_COUNTS);
    Exposure exposure = {(int)movie->frames, dose, movie->motion,
                         1 / (scene->options.sigma * sqrt(counts * (double)movie->frames)),
                         .seed = (uint64_t)scene->options.seed};
    Scene clean = *scene;
    clean.options.sigma = 0;
    Buffer buffer = {0};
    Patches field = {.span = {.stride = 1}};
    ArrayWriter frames = {true, true, .pixel_size = pixel_size}, gain = {.is_mrc = true};
    require(scene_observe(&clean, 1, 1, &buffer, &field) &&
            exposure_start(&exposure, &(Grid){2, {field.size[0], field.size[1], 1}, field.values},
                           movie->gain_path) &&
            array_writer_open(&frames, path));
    for (int frame = 0; frame < exposure.frames; frame++) {
        Grid own = exposure_frame(&exposure, frame);
        require(array_writer_add(&frames, &own));
    }
    require((!movie->gain_path ||
             (array_writer_open(&gain, movie->gain_path) &&
              array_writer_add(&gain, &exposure.gain) && array_writer_close(&gain))) &&
            array_writer_close(&frames));
    transform_free(&exposure.transform);
    buffer_free(&buffer);
}
