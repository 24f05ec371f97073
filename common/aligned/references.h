/* A belief, in the tables that the search for poses needs. All threads share them. */
#pragma once
#include "common/aligned/belief.h"
#include "common/pose/climb.h"

/* A template at every rotation of an even set, STRIP rotations to a panel. */
typedef struct {
    Strip *values; /* [panel][point] */
    float *excess; /* the energy that each rotation gains under a wedge */
} Turned;

/* One resolution of the search. */
typedef struct {
    Ball ball;
    int rotation_count; /* a multiple of STRIP; 0 where no table is kept */
    int most_rotations;
    Rotation *rotations;
    float gain[RINGS]; /* takes the data's spectrum to T y at this resolution, but for the CTF */
    Template template[HALVES];
    Turned turned[HALVES];
} Resolution;

typedef struct {
    const Setup *setup;
    const Kernels *kernels;
    const Belief *belief;
    Resolution coarse, fine;
    Ball painted;       /* holds the support at any sub-pixel shift */
    Spectrum precision; /* the inverse of the noise's power */
    Spectrum radial;    /* 3-D: the spectrum of the references' mean over all rotations */
    double radial_energy;
    Directions directions;
    Transform transform;
    Pool pool;
} References;

/* The setup must outlive them. Free them also when this fails. */
MUST_CHECK bool references_init(References *references, const Setup *setup, const Kernels *kernels);
/* The belief must stay as it is until the next call. */
void references_set(References *references, const Belief *belief, int threads);
void references_free(References *references);
