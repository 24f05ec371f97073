/* A movie from a user's file. Failure messages leave naming the file to the caller. */
#pragma once
#include "common/motion/movie.h"
#include "formats/files/raster_reader.h"

typedef struct {
    Movie movie;
    double pixel_size; /* 0 when unknown */
    int group;         /* of an EER file: the raw frames in one; otherwise 0 */
    int spare_frames;  /* raw ones after the last whole group */

    Raster raster;
    bool reverses_rows;
    Pool pool;
} MovieFile;

/* Reads what the headers say. A `group` of 0 is chosen. Close it also when this fails. */
MUST_CHECK bool movie_open(MovieFile *file, const char *path, int group);
/* Makes its frames readable. */
MUST_CHECK bool movie_load(MovieFile *file, int threads);
void movie_close(MovieFile *file);

/* A gain or an image of defects, with its rows as those of a movie from such a file would be. */
MUST_CHECK bool load_camera_image(const char *path, Pool *pool, Grid *image);
/* Zeroes the factors of the pixels that a list of boxes (.txt) or an image marks. */
MUST_CHECK bool load_defects(const char *path, Grid *factors);
