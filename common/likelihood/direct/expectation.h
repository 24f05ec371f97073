/* The expectation step for one patch: find its copies, take them away, and add up what is left. */
#pragma once
#include "common/likelihood/direct/search.h"

typedef struct {
    bool searches;  /* otherwise only the power of the data is measured */
    bool validates; /* also judge each reference on the half that it has not seen */
    bool lists;
    uint64_t round; /* a fresh one gives fresh random numbers */
} Request;

/* A copy that is more likely there than not. */
typedef struct {
    Pose pose; /* in the pixels of the whole item */
    double probability;
} Copy;

/* A zeroed Copies is empty. */
typedef struct {
    Buffer list;
    int count;
} Copies;

MUST_CHECK bool copies_add(Copies *copies, const Copy *copy);

/* One thread's tables and sums. */
typedef struct {
    Searcher searcher;
    AlignedSums *sums;
    Buffer drawn, cells;
} Expectation;

/* Free it also when this fails. */
MUST_CHECK bool expectation_init(Expectation *expectation, const References *references);
void expectation_free(Expectation *expectation);
MUST_CHECK bool expectation_add(Expectation *expectation, const Patches *patch, Request request,
                                Copies *copies);
/* Moves the sums into `total`, adding. Call it before the references change. */
MUST_CHECK bool expectation_collect(Expectation *expectation, AlignedSums *total);
