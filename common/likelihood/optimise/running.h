/* A start from a stream that is read once, and need never end.
 *
 * The store keeps the latest items in memory. Each item takes part in one step of a model whose
 * halves are searches of their own, and the map so far is the mean of its later steps. While the
 * halves differ, a race on the store looks for better ones, ever more seldom. */
#pragma once
#include "common/likelihood/optimise/class_starts.h"

/* Set the first two members, and zero the rest. */
typedef struct {
    RaceOptions options;
    int classes;

    ClassStarts found; /* the maps so far, with halves, if it has a model */
    Model model, mean;
    bool has_model;
    bool is_joint;           /* its halves share an outline, so only a race can confirm it */
    int64_t learnt;          /* how many of the stream's items it has met */
    int64_t next_race;       /* the same, when the next is due */
    double copies, averaged; /* that it has met, and that the mean rests on */
    int trials;
    Evidence evidence;
    double race_evidence;
    Pool pool;
} RunningStart;

/* True once the store could drop items that have not been learnt from. */
bool running_is_behind(const RunningStart *running);
/* Learns from the new items of the store. Too few for a step may wait, unless they are the last. */
MUST_CHECK bool running_learn(RunningStart *running, bool is_last);
/* Whether the maps so far show a signal. */
bool running_has_maps(const RunningStart *running);
void running_free(RunningStart *running);
