/* The data about one place of an item, ready to be compared with slices. */
#pragma once
#include "common/likelihood/model/lattice.h"

typedef struct {
    double centre[3]; /* in the item's pixels */
    int band;
    Matched data; /* at the lattice's frequencies; 0 from the band to the end of its run */
    double scale; /* W over that of a typical item, where there is no CTF */
} Cut;

/* Poses count from the item's first pixel, but the kernels need them from the cut's centre. */
static inline Pose pose_in_cut(const Cut *cut, const Pose *pose) {
    return (Pose){pose->rotation,
                  {pose->centre[0] - cut->centre[0], pose->centre[1] - cut->centre[1],
                   pose->centre[2] - cut->centre[2]}};
}

/* Where a copy's centre may be: within `reach` of a site, with a density that is normal about the
 * middle or, if the variance is 0, even. */
typedef struct {
    double site[3], reach;
    double middle[3], variance;
    double log_density; /* at the middle */
    bool is_whole;      /* it has next to no mass beyond its reach */
} ShiftPrior;

static inline double shift_square(const ShiftPrior *prior, const double centre[3]) {
    return square(centre[0] - prior->middle[0]) + square(centre[1] - prior->middle[1]) +
           square(centre[2] - prior->middle[2]);
}

static inline double shift_log_density(const ShiftPrior *prior, const double centre[3]) {
    return prior->log_density -
           (prior->variance > 0 ? shift_square(prior, centre) / (2 * prior->variance) : 0);
}

/* A copy at one pose. */
typedef struct {
    Pose pose;
    int class_index;
    double contrast, contrast_variance; /* its posterior mean and variance there */
    double log_mass;                    /* of the posterior about it, not yet normalised */
} Posed;

/* The mean W on each shell, up to this one. */
ByShell cut_weights(const Lattice *lattice, const Cut *cut, int band);
