/* The expectation step for one patch: find its copies, take them away, and add up what is left. */
#pragma once
#include "common/likelihood/direct/search.h"
#include "common/likelihood/model/imaging.h"

/* One thread's tables and sums. */
typedef struct {
    Searcher searcher;
    AlignedSums *sums;
    Buffer drawn, cells;
    int drawn_count; /* in the last patch, or -1 if it has nothing to add */
} Expectation;

/* Free it also when this fails. */
MUST_CHECK bool expectation_init(Expectation *expectation, const References *references);
void expectation_free(Expectation *expectation);
MUST_CHECK bool expectation_score(Expectation *expectation, const Patches *patch, Request request,
                                  Copies *copies);
/* Takes the copies of the last patch away, and adds what is left. */
void expectation_add(Expectation *expectation);
/* Moves the sums into `total`, adding. Call it before the references change. */
MUST_CHECK bool expectation_collect(Expectation *expectation, AlignedSums *total);
