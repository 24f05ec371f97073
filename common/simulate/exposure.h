/* The frames that a counting camera takes of a specimen that moves and fades. */
#pragma once
#include "common/core/transfer/transform.h"
#include "common/motion/movie.h"

/* Of one pixel in one frame. */
#define MOST_MEAN_COUNTS 200.0

typedef struct {
    int frames;
    Dose dose;
    double motion;   /* in angstroms: how far the middle moves in all */
    double contrast; /* the share by which a value of 1 changes the counts */
    uint64_t seed;

    Grid gain; /* to multiply the frames by */
    Transform transform;
} Exposure;

/* Set the other members first. Free the transform also when this fails. */
MUST_CHECK bool exposure_start(Exposure *exposure, const Grid *specimen, bool has_gain);
/* It lasts until the next one is taken. */
Grid exposure_frame(const Exposure *exposure, int frame);
