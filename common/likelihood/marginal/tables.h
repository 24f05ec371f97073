/* What all threads share while they sum over the poses of one model. */
#pragma once
#include "common/likelihood/marginal/views.h"

/* A shift with this share of the posterior is always summed: in a rough search, and in a fine one.
 */
#define ROUGH_SHARE 0.12
#define FINE_SHARE 0.04

/* The grid of one band. */
typedef struct {
    DiscBasis basis;
    Views views[HALVES];
    /* Times a cut's W on each shell, the nats by which the grid falls short of a copy's best pose:
     * for its steps, and for the shells beyond its band. */
    ByShell coarseness, beyond;
} Level;

/* It starts zeroed. */
typedef struct {
    /* The caller sets this. A shift with this share of the posterior is always summed, and a
     * lighter one by chance. */
    double certain_share;
    bool sums_result; /* the caller sets this too, for the last pass */
    const Model *model;
    Level search;
    Level coarse;        /* unused when its band would be about that of the search */
    const Level *screen; /* which weighs places and shifts: one of those two */
    int band;            /* within which the maps tell poses apart */
    /* The precision of the noise has one factor for a whole item, and one for each frequency of a
     * cut. */
    float precision[RINGS], *cut_gain;
    float *typical_weight; /* W at each frequency with no CTF or wedge */
    /* Up to each shell, the energy of a typical copy, and the parts that change with its rotation
     * and with its hand. */
    ByShell energy, pose_energy, handed_energy;
    int threads;
    Runs *rooms;
    Pool pool;
} Tables;

/* The model must stay as it is until the next call. The draw turns the grids. Free the tables also
 * when this fails. */
MUST_CHECK bool tables_set(Tables *tables, const Model *model, Draw draw, int threads);
void tables_free(Tables *tables);

static inline const Views *level_views(const Level *level, const Model *model, int half) {
    return &level->views[model->ties_halves ? 0 : half];
}

/* The highest band at which all poses are summed. */
int widest_grid(const Lattice *lattice);
/* Of one map, under the noise of a model, up to its band. */
double typical_energy(const Model *model, const HalfCube *map);

/* The part of that which is not round. */
double uneven_energy(const Model *model, const HalfCube *map);
/* Whether the copies of some class are not bright, so that their places are unsure. */
bool has_faint_copies(const Model *model);
