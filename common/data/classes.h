/* Several classes of copy, and junk, which is of no class. Here the classes count from 0. */
#pragma once
#include "common/core/base/limits.h"

enum { MAX_CLASSES = MAX_CLASSES_2D, JUNK = -1, MISFIT_BINS = 128 };

/* As users count: from 1, and 0 for junk. */
static inline int class_number(int index) {
    return index + 1;
}

/* Sets `order` to the classes by falling value; equal ones keep their order. */
void rank_classes(const double *values, int count, int *order);

/* Zeroed, it takes nothing for junk. */
typedef struct {
    double share; /* of all items */
    /* In nats, against lumps. Where the classes fit poorly, a lump explains every item better than
     * they do, so only an item that stands out from the rest may be one. */
    double handicap;
} JunkPrior;

/* A histogram of the items' log-likelihoods as a lump over those as a copy. Its bins grow with
 * their distance from 0. */
typedef struct {
    double at[MISFIT_BINS];
} Misfits;

void misfits_add(Misfits *misfits, double misfit);
void misfits_join(Misfits *total, const Misfits *more);
/* The misfit that this share of the items stays below; 0 if there are none. */
double misfits_quantile(const Misfits *misfits, double share);

/* What the items that went to a class say about it. */
typedef struct {
    double copies;
    double leads;       /* of the copies, over the other classes and over junk */
    double unexplained; /* the energy that they keep when the class is taken away */
    Misfits misfits;    /* of the lumps too */
} ClassTally;

typedef struct {
    double junk;
    ClassTally *of;
} MixtureTally;

void mixture_tally_add(MixtureTally *total, const MixtureTally *more, int count);
void mixture_tally_clear(MixtureTally *tally, int count);
/* Those of all classes. */
Misfits mixture_misfits(const MixtureTally *tally, int count);
