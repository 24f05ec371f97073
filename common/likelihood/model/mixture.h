/* Several classes of copy, and junk, which is of no class. Here the classes count from 0. */
#pragma once
#include "common/core/setup/setup.h"
#include "common/likelihood/model/junk.h"

typedef struct {
    int count;
    double
        shares[MAX_CLASSES]; /* among the copies; a class with none is vacant, and is not tried */
    JunkPrior junk;
} Mixture;

static inline bool class_is_vacant(const Mixture *mixture, int index) {
    return !(mixture->shares[index] > 0);
}

/* The first class has all the copies, and nothing is junk. */
Mixture mixture_of_one(const Setup *setup);
int occupied_classes(const Mixture *mixture);
/* Makes the shares add up to 1. */
void mixture_normalise(Mixture *mixture);
typedef struct {
    int drawn, likeliest;
    double log_ratio; /* of a copy of any class */
    double lead; /* of the drawn class's log ratio over the best of the others, within limits */
} ClassChoice;

/* From the log of each class's likelihood ratio, which is -INFINITY where it was not tried. A
 * uniform number of 0 draws the likeliest. */
ClassChoice choose_class(const Mixture *mixture, const double *log_ratios, double uniform);

/* `junk_lead` is that of junk over the classes, in nats. The item is junk if it is above 0. */
void mixture_tally_item(MixtureTally *tally, const ClassChoice *choice, const Lump *lump,
                        double junk_lead);
/* Each replaces its part of the mixture by what the tally gives. */
void mixture_update_shares(Mixture *mixture, const MixtureTally *tally);
void mixture_update_junk(Mixture *mixture, const MixtureTally *tally);

/* There are several, and none was in doubt about its copies. */
bool classes_are_distinct(const Mixture *mixture, const MixtureTally *tally);
/* Orders the classes by how much a split should gain, and leaves the vacant ones last. */
void rank_worst_explained(const Mixture *mixture, const MixtureTally *tally, int *order);
/* Changes a hash by all that the mixture holds. */
uint64_t mixture_identity(const Mixture *mixture, uint64_t hash);
