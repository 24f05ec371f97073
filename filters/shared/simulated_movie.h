/* The movie that gen-obs writes in place of a stream. */
#pragma once
#include "common/simulate/scene.h"

typedef struct {
    int64_t frames;
    double dose, motion;
    const char *gain_path;
} MovieOptions;

/* Ends the filter on options that do not suit a movie, and otherwise makes its field one tile. */
void check_movie_options(const MovieOptions *movie, int64_t count, SceneOptions *scene);
/* The plain sum of frames that neither moved nor faded would have the scene's noise. */
void write_simulated_movie(const MovieOptions *movie, const Scene *scene, double pixel_size,
                           const char *path);
