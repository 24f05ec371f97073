/* From the peaks of a grid to the modes of a particle's posterior, by Gauss-Newton steps. */
#pragma once
#include "common/likelihood/slices/grid_search.h"
#include "common/likelihood/slices/tuning.h"

typedef struct {
    const Lattice *lattice;
    const Symmetry *symmetry;
    const HalfCube *map;
    const Particle *particle;
    PosePrior prior;
} Polisher;

typedef struct {
    Pose pose;
    double height;   /* the log of the likelihood ratio times the shift's prior */
    double log_mass; /* of the posterior about it, by Laplace's approximation */
    double contrast, contrast_variance;
    double slope[SLICE_MOTIONS];                 /* of the height */
    double factor[SLICE_MOTIONS][SLICE_MOTIONS]; /* Cholesky's, of its curvature */
} Mode;

typedef struct {
    int count;
    Mode at[MAX_POSES]; /* the heaviest first */
    double gain;        /* the log of the likelihood over that of noise alone */
} Modes;

/* Climbs from each of at least one peak, in bands that rise from the first to the last. */
void polish_peaks(const Polisher *polisher, const Pose *peaks, int count, int first_band,
                  int last_band, Modes *modes);
/* A fair draw from the posterior, as Laplace's approximation has it. */
Pose modes_draw(const Modes *modes, Draw draw);
