/* The centres of the copies in a field, as a gas on a lattice of places.
 *
 * An arrangement has the prior weight activity^N exp(-U), where U sums a repulsion over all pairs:
 * infinite within the least distance, and falling linearly to 0 at the crowd's spacing. Copies that
 * do not overlap multiply their likelihood ratios, so the posterior is the same gas with the
 * activity of each place multiplied by its ratio. Heat-bath sweeps draw from it. */
#pragma once
#include "common/core/base/random.h"
#include "common/data/average.h"
#include "common/data/sums.h"

/* In nats for each radius by which two centres are nearer than the spacing. A wall would give no
 * pair from which to learn that it is too wide. */
#define REPULSION 20.0
/* In nats. A higher ratio makes a place no more certain, and a lower one no less. */
#define MOST_LOG_RATIO 16.0F
#define LEAST_LOG_RATIO (-8.0F)

enum { VACANT, TAKEN, PINNED };

/* A zeroed Gas has no places. */
typedef struct {
    const Setup *setup;
    Box places;
    double step; /* between them, in pixels */
    Crowd crowd;
    double boost; /* the caller's: it is added to the log of every ratio */
    Draw draw;
    int centres;

    /* At each place. The caller sets the first, and clears the second. */
    float *ratios, *chances;
    uint8_t *states;
    uint16_t *repulsion; /* from all centres, in quanta */

    Box reach;          /* of a centre's repulsion */
    uint16_t *stencil;  /* its values there */
    float factors[256]; /* exp(-U), by the quanta of U */
    Buffer room;
} Gas;

/* With no centres, and chances of 0. */
MUST_CHECK bool gas_start(Gas *gas, const Setup *setup, const int size[3], double step, Crowd crowd,
                          Draw draw);
/* A centre that is pinned stays through every sweep. */
void gas_set(Gas *gas, const int point[3], int state);
/* The prior of one more centre at a place, per pixel. */
double gas_intensity(const Gas *gas, const int point[3]);

/* Draws each cell of places anew, given the rest. It adds `weight` times each place's conditional
 * chance to the chances, but for pinned centres. */
void gas_sweep(Gas *gas, float weight);
/* Sets the activity that suits the present centres, by Besag's pseudo-likelihood. Taken in turns
 * with sweeps, that is a stochastic EM. */
void gas_fit_activity(Gas *gas);
/* Adds the activity, and a step of the spacing by the same rule. */
void gas_tally(const Gas *gas, CrowdTally *tally);

/* Sets each chance to what that place adds to the log-likelihood ratio of the field, with the
 * pinned centres taken as given. It uses up the ratios, and the centres must be a draw for them. */
void gas_integrate(Gas *gas, const float *log_ratios);
