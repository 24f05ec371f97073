/* The places of a scan in blocks, each of which one cut serves. */
#pragma once
#include "common/likelihood/placement/scan.h"

/* Their numbers. They are fixed in the field, as the places are. */
Box all_blocks(const Scan *scan);
/* Its places, some of which may lie beyond the scan's. */
Box block_at(const Scan *scan, const int index[3]);

/* Weighs shifts within blocks, at one level. Set the first six members, and zero the rest. */
typedef struct {
    Scan *scan;
    const ScanRequest *request;
    const Level *level;
    const Matcher *matcher;
    CutRoom *room;
    GridSum *sums; /* for each half */

    bool is_started[HALVES];
    Shift shifts[MOST_SHIFTS];
    float log_odds[MOST_SHIFTS];
    int count;
} Weigher;

/* Sets the log odds of its shifts. */
MUST_CHECK bool block_weigh(Weigher *weigher, Box block);
/* Adds the gradient at each shift, times its odds. */
MUST_CHECK bool block_add(Weigher *weigher, Box block, Gradient *gradient);

typedef bool BlockTask(Weigher *weigher, size_t index, void *context);
/* Runs so many tasks, in no order. In a field, idle threads take some, with weighers of their own.
 */
MUST_CHECK bool blocks_run(Weigher weigher, size_t count, BlockTask *task, void *context);
