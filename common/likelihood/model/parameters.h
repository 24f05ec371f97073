/* All that the likelihood of an item depends on, in the input's units. */
#pragma once
#include "common/data/average.h"
#include "common/data/sums.h"
#include "common/likelihood/model/mixture.h"

/* For one step, a class hands the copies that it explains worst to another. */
typedef struct {
    bool is_due;
    int heir;
    double least_misfit; /* of those copies */
} Split;

typedef struct {
    Grid signals[MAX_REFERENCES]; /* of the references, each 0 beyond the support radius */
    Mixture mixture;
    Split splits[MAX_CLASSES];
    Spectrum noise;                           /* its power, before whitening */
    double density;                           /* copies per pixel of a field */
    double contrast_variance, shift_variance; /* the second along each axis of a patch */
    double evidence;                          /* for a signal, when it was last measured */
} Parameters;

/* The mean of a field says nothing of the signal, so its noise counts this many times over. */
#define FIELD_MEAN_DOUBT 100.0

/* Blank references, and broad guesses for the rest. The pool owns the references. */
MUST_CHECK bool parameters_init(Parameters *parameters, Pool *pool, const Setup *setup);
/* The classes that `from` lacks are left vacant. */
void parameters_copy(Parameters *parameters, const Parameters *from);
/* Orders the classes by falling share, and keeps so many. The rest must be vacant. */
void parameters_keep_largest(Parameters *parameters, int count);
void parameters_copy_reference(const Parameters *parameters, int to, int from);

void parameters_update_noise(Parameters *parameters, const Setup *setup, const AlignedSums *sums);
void parameters_update_priors(Parameters *parameters, const Setup *setup, const AlignedSums *sums);
/* The same for two sets of parameters exactly when they give the same sums. */
uint64_t parameters_identity(const Parameters *parameters);
