/* The maximisation step: from a model and its statistics to the next model. */
#pragma once
#include "common/likelihood/model/gridding.h"
#include "common/likelihood/optimise/expectation.h"

typedef struct {
    /* For each class whose halves are in register, the ratio of signal to noise on each shell of
     * one half. It sets the prior, and such halves move as one. NULL for halves that know nothing
     * of each other. */
    const ByShell *ratios;
    /* For those: the energy that all the copies of a half are taken to have on one shell. It sets a
     * prior that keeps a half from learning its own noise. With 0 there is none. */
    double shell_energy;
    double memory;     /* the share of the old maps that stays, beside what EM leaves of them */
    Statistics *total; /* of the same band. It gets the sums of z, unless it is NULL */
    /* In nats: what the noise of a step costs a copy. Junk must make up for that too, or copies
     * would pass for junk, and leave the maps noisier still. */
    double noise_loss;
    bool learns_views, seeks_junk;
    bool stays; /* the maps are not recentred */
} UpdateRules;

/* It starts zeroed. */
typedef struct {
    Gridding *griddings; /* one for each thread */
    int threads;
    /* On each shell, by the last statistics: the mean W at a point of the sums, and the share of
     * that information which the unknown poses leave. A step of EM removes that share of an error.
     */
    ByShell weight, observed;
    ByShell usual_weight; /* for one copy, over the last steps */
    Pool pool;
} Updater;

MUST_CHECK bool updater_init(Updater *updater, const Lattice *lattice, int threads);
void updater_free(Updater *updater);
/* A step removes only the observed share of an error, so a prior that acts at every step must be
 * weakened as much. In micrographs of faint copies, the whole prior would starve the shells that
 * show a pose, and the map would melt. Volumes and 2-D averages of fields keep it whole: they have
 * few copies, and their round part makes a shell look better known than the rest of it is. */
static inline double prior_strength(const Setup *setup, double observed) {
    return setup->dim == 2 && (setup->is_projected || setup->model != MODEL_MTD) ? observed : 1;
}
/* In a search, a small class would get the noisiest map, lose its copies for that, and so get
 * noisier still. So it takes a shorter step than the largest, which leaves it the same noise. */
double step_of_class(double step, double copies, double most_copies);
/* The part of an update that leaves the maps as they are. */
void update_priors(Model *model, const AlignedSums *tallies, UpdateRules rules);
/* The statistics' cubes are used up. */
MUST_CHECK bool update(Updater *updater, Model *model, Statistics *statistics, UpdateRules rules);
