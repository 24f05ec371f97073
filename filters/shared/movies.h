/* One movie after another, to their micrographs. */
#pragma once
#include "common/motion/camera.h"
#include "formats/reports/motion_table.h"

/* Set the members down to the gap. */
typedef struct {
    const char *gain_path, *defects_path;
    Dose dose; /* with a pixel size of 0 if the files are to give it */
    int64_t group, bin;
    int threads;

    Grid gain; /* as its file has it */
    bool has_reading, is_gain_unfit, has_told_of_groups;
    GainReading reading;
    int most_frames;
    Pool pool;

    /* Of the last movie. */
    MovieFile file;
    Motion motion;
    CorrectedMovie corrected;
    Grid factors, micrograph;
    Pool movie_pool;
} Movies;

/* Reads only the headers. Bad usage ends the filter. */
MUST_CHECK bool movies_open(Movies *movies, const char *path);
/* Of the open one. */
MUST_CHECK bool movies_correct(Movies *movies);
void movies_close(Movies *movies);
