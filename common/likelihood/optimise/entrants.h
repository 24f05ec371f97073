/* The trials of a race, of each kind, trained to their end and judged alike. */
#pragma once
#include "common/likelihood/optimise/likeness.h"
#include "common/likelihood/optimise/trial.h"

typedef struct {
    Model model;
    Judgement judgement;
    /* Each half's map on coarse voxels, with its shells weighed as the likelihood weighs them. */
    Grid whitened[HALVES];
    double voxel;
    double pose_energy; /* of a typical copy: the part that shows its pose */
    double outline;     /* in pixels: the coarsest period that tells its poses apart */
    bool is_joint;      /* its halves come from one map, so that neither confirms the other */
    Pool pool;
} Entrant;

/* What the entrants of a race share. Set the first four members, and zero the rest. */
typedef struct {
    Loop *loop;
    Loop *free_loop; /* the same data with no symmetry; it is `loop` if there is none */
    bool never_ties;
    double least_jury; /* copies of each half, or 0 */
    Spectrum power;    /* of the data, from which every trial starts */
    Spectrum noise;    /* under which they are judged: that which the first one left */
    double jury;       /* copies of each half */
    int last_bands[2]; /* of the trials with the group, and of those without */
    bool
        are_few; /* the projections; trials after the first then search with both halves together */
    Evidence evidence; /* the strongest so far */
} Arena;

MUST_CHECK bool arena_init(Arena *arena);

/* An entrant starts zeroed, and must be freed also when one of these fails. */
MUST_CHECK bool enter_from_nothing(Arena *arena, Entrant *entrant, bool is_free, int number,
                                   TrialPlan plan);
/* From a model whose halves have searched on their own. */
MUST_CHECK bool enter_onward(Arena *arena, Entrant *entrant, const Model *model);
/* Such a model as it is, only to be compared. The loop must have taken a step. */
MUST_CHECK bool entrant_of(const Arena *arena, Entrant *entrant, const Model *model);
/* From one with no symmetry, whose halves are each put on the axes that suit them best. */
MUST_CHECK bool enter_on_axes(Arena *arena, Entrant *entrant, const Entrant *free_one);
/* From the outline of a map with the data's pixels and any units. It is moved only if it is off the
 * axes. One that `is_own` was learnt from these data, so it has their units and all of it is used.
 */
MUST_CHECK bool enter_from_reference(Arena *arena, Entrant *entrant, const Grid *reference,
                                     bool is_own, bool *was_moved);
/* A round in which each step takes up to so many copies, so that little noise stays in its maps. */
MUST_CHECK bool entrant_polish(Arena *arena, Entrant *entrant, double copies);
void entrant_free(Entrant *entrant);
/* Judges it again, on no more than this band. */
MUST_CHECK bool judge_within(const Arena *arena, const Entrant *entrant, int band,
                             Judgement *judgement);

/* One half of an entrant. */
typedef struct {
    const Entrant *entrant;
    int half;
} Runner;

static inline double runner_gain(Runner runner) {
    const Judgement *judgement = &runner.entrant->judgement;
    return judgement->totals[runner.half] / judgement->copies[runner.half];
}

/* The pose and the period are in the data's pixels. */
MUST_CHECK bool compare_runners(const Arena *arena, Runner first, Runner second,
                                Likeness *likeness);
/* Its map with the data's pixels, on a new cube. With a likeness to another, it lies on that one.
 */
MUST_CHECK bool runner_signal(const Arena *arena, Runner runner, const Likeness *likeness,
                              Pool *pool, Grid *signal);
/* Sets the halves of an average, with the second on the first, their mean and their correlation. */
MUST_CHECK bool join_runners(const Arena *arena, Runner first, Runner second,
                             const Likeness *likeness, Pool *pool, Average *average);
