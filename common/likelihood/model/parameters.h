/* All that the likelihood of an item depends on, in the input's units. */
#pragma once
#include "common/likelihood/model/sums.h"

typedef struct {
    Grid signals[REFERENCES]; /* of the references, each 0 beyond the support radius */
    Spectrum noise;           /* its power, before whitening */
    double density;           /* copies per pixel of a field */
    double contrast_variance, shift_variance; /* the second along each axis of a patch */
    double evidence;                          /* for a signal, when it was last measured */
} Parameters;

/* The mean of a field says nothing of the signal, so its noise counts this many times over. */
#define FIELD_MEAN_DOUBT 100.0

/* Blank references, and broad guesses for the rest. The pool owns the references. */
MUST_CHECK bool parameters_init(Parameters *parameters, Pool *pool, const Setup *setup);
void parameters_copy(Parameters *parameters, const Parameters *from);

void parameters_update_noise(Parameters *parameters, const Setup *setup, const AlignedSums *sums);
void parameters_update_priors(Parameters *parameters, const Setup *setup, const AlignedSums *sums);
/* The same for two sets of parameters exactly when they give the same sums. */
uint64_t parameters_identity(const Parameters *parameters);
