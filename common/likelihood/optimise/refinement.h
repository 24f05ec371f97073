/* Rounds of the loop for halves that are in register. Their correlation after each round sets the
 * band and the prior of the next. */
#pragma once
#include "common/likelihood/optimise/loop.h"

/* Refinement settles in about ten. */
enum { MOST_ROUNDS = 40 };

/* Set the first member, and zero the rest. */
typedef struct Refinement {
    Loop *loop;
    Model model;
    ByShell ratios[MAX_CLASSES]; /* of signal to noise, in one half */
    double least_copies;         /* of each half in a round */
    double copies;               /* that the maps were made from */
    double observed;             /* the share of an error that a step removes */
    int rounds;
    bool has_settled;
    double evidence;
} Refinement;

/* Each sets the first model, from an average for each class. The first takes only their signals and
 * shares, and low-passes the signals to the setup's outline. Unless they are `to_scale`, they may
 * have any units. */
MUST_CHECK bool refinement_start_from_outlines(Refinement *refinement, const Average *starts,
                                               bool to_scale);
/* The second takes their priors too, and filters each half by their correlation. */
MUST_CHECK bool refinement_start_from_halves(Refinement *refinement, const Average *averages);
/* Or from the poses and the classes that up to so many copies of each half bring, within a band. If
 * none brings a pose, the copies stay 0. */
MUST_CHECK bool refinement_start_from_poses(Refinement *refinement, int classes, double copies,
                                            int band);
/* Splits the classes until none is vacant, with the halves tied. The rounds then begin again, from
 * the outline of each class. */
MUST_CHECK bool refinement_split(Refinement *refinement);
/* Takes rounds until the halves agree no better, or up to so many. */
MUST_CHECK bool refinement_run(Refinement *refinement, int most_rounds);
/* Replaces the model by that of these sums of z, which were made under it. */
MUST_CHECK bool refinement_take_sums(Refinement *refinement, const Statistics *total);
/* Of a class: the mean of its two maps, on a new cube; and their resolution in pixels. */
MUST_CHECK bool refinement_signal(Refinement *refinement, int index, Pool *pool, Grid *signal);
double refinement_resolution(const Refinement *refinement, int index);
