/* Fits a signal to measured moments under the forward model, which averages a finite set of poses.
 */
#pragma once
#include "common/core/batches/batch.h"
#include "common/moments/kernels/moment_kernels.h"
#include "common/moments/sums/plan.h"

typedef struct {
    int poses, steps; /* 0 chooses by the cost of the model */
    int restarts, threads;
    double smoothing; /* a factor on the default penalty */
    int64_t seed;
    /* Called after every step, with the most steps there can be; returning false stops. */
    bool (*observe)(int64_t steps, int64_t max_steps);
} RefineOptions;

typedef struct {
    /* Per entry, and at poses that the fit did not use. */
    double chi2_before, chi2_after;
    int64_t steps;
    int poses;
    bool kept_start; /* no fit was clearly better than the signal that came in */
} RefineReport;

/* A chi^2 per entry above this means that the signal does not explain the moments. */
#define POOR_FIT 2.0

/* Replaces the values of `signal`, whose side is signal_side(radius). */
MUST_CHECK bool refine_signal(const Plan *plan, const Kernels *kernels, const Moments *moments,
                              const RefineOptions *options, Grid *signal, RefineReport *report);
