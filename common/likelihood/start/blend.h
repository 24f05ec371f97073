/* Several trials that share one sample, each with the members that it explains best. */
#pragma once
#include "common/likelihood/model/mixture.h"
#include "common/likelihood/start/race.h"
#include "common/likelihood/start/trial.h"

/* What a member was last found to be. */
typedef struct {
    int class_index; /* even for junk */
    bool is_junk;
    Lump lump;
} Seat;

/* Members of the sample, by their numbers. */
typedef struct {
    int count;
    int *at;
} Members;

typedef struct {
    Trainer trainer;
    Trial trials[MAX_CLASSES_3D];
    Mixture mixture;
    /* A new class fits poorly, so each has a handicap of its own for lumps. */
    double handicaps[MAX_CLASSES_3D];
    ByShell precision;             /* under which the classes are compared */
    double *gains[MAX_CLASSES_3D]; /* of each member */
    Seat *seats;
    MixtureTally tally; /* of the last members that were seated */
    Members chosen;
    int first, count; /* of those members */
    int64_t seatings;
    Particle particle;
    Pool pool;
} Blend;

/* The first class has the start's map, and the rest are vacant. Free it also when this fails. */
MUST_CHECK bool blend_init(Blend *blend, const RaceOptions *options, int classes,
                           const Start *start);
void blend_free(Blend *blend);
MUST_CHECK bool blend_take_start(Blend *blend, int index, const Start *start);

/* Finds the likeliest class of each of the first members. */
MUST_CHECK bool blend_seat_first(Blend *blend, int count);
/* Draws the classes of the next members that are not held out, so many batches for each class. */
MUST_CHECK bool blend_seat_next(Blend *blend, int batches);
/* Those of the last seating that are copies of the class. They last until the next call. */
Members blend_copies(Blend *blend, int index);
/* Those that it explains worst, lumps included. */
Members blend_worst_explained(Blend *blend, int index);
/* Steps of expectation-maximisation for all classes together. */
MUST_CHECK bool blend_train(Blend *blend, int steps);
/* Gives a vacant class its parent's map, and then steps on the parent's worst-explained alone. */
MUST_CHECK bool blend_split(Blend *blend, int parent, int heir, int steps);
/* Gives a class that has just got its map a part of its parent's share. */
void blend_admit(Blend *blend, int parent, int heir);

/* The log-likelihood ratio of a seated member under these shares, with junk. */
double blend_gain(const Blend *blend, const Mixture *mixture, int member);
