/* Parameters, in the tables that the search for poses needs. All threads share them. */
#pragma once
#include "common/core/pose/climb.h"
#include "common/likelihood/kernels/slice_kernels.h"
#include "common/likelihood/model/parameters.h"

/* None, and one about each axis. In 3-D the rotations are a first quarter, and that followed by
 * each of the others; the table holds only the first. */
enum { HALF_TURNS = 4 };

static inline int half_turn_sign(int turn, int axis) {
    return turn == 0 || turn - 1 == axis ? 1 : -1;
}

/* A template at every rotation of an even set, STRIP rotations to a panel. */
typedef struct {
    Strip *values; /* [panel][point] */
    float *excess; /* the energy that each rotation gains under a wedge */
} Turned;

/* One resolution of the search. */
typedef struct {
    Ball ball;
    const int32_t *places; /* of its points in a cube of the sums */
    int rotation_count;    /* whole panels, or part of one; 0 where no table is kept */
    int most_rotations;
    Rotation *rotations;
    float gain[RINGS];  /* takes the data's spectrum to T y at this resolution, but for the CTF */
    Template *template; /* of each reference */
    Turned *turned;
} Resolution;

/* Those of each panel that are in use. */
static inline int panel_lanes(const Resolution *resolution) {
    return min_int(STRIP, resolution->rotation_count);
}

typedef struct {
    const Setup *setup;
    const Kernels *kernels;
    const Parameters *parameters;
    Resolution coarse, full;
    const Resolution
        *fine;          /* where a search ends: the full one, or the coarse one in a rough step */
    Ball painted;       /* holds the support at any sub-pixel shift */
    Spectrum precision; /* the inverse of the noise's power */
    Spectrum radial;    /* 3-D: the spectrum of the references' mean over all rotations */
    double radial_energy;
    Directions directions;
    Transform transform;
    Pool pool;
} References;

/* Its class is not vacant, or is about to be an heir, so it has tables. */
static inline bool reference_is_used(const References *references, int reference) {
    const Parameters *parameters = references->parameters;
    bool is_used = !class_is_vacant(&parameters->mixture, reference / HALVES);
    for (const Split *split = parameters->splits;
         split < parameters->splits + parameters->mixture.count; split++)
        is_used |= split->is_due && split->heir == reference / HALVES;
    return is_used;
}

static inline bool references_are_rough(const References *references) {
    return references->fine->ball.stride > 1;
}

/* The setup must outlive them. Free them also when this fails. */
MUST_CHECK bool references_init(References *references, const Setup *setup, const Kernels *kernels);
/* The parameters must stay as they are until the next call. */
void references_set(References *references, const Parameters *parameters, bool is_rough,
                    int threads);
void references_free(References *references);
