/* Sums over one batch of observations, and the moments that batches give. */
#pragma once
#include "common/moments/ledger.h"
#include "common/moments/noise.h"

typedef struct {
    int64_t observations, translations;
    double anchor_squares; /* the sum of w^2: the variance of D where w is only noise */
    double sigma;          /* that debias used */
    NoiseSums noise;
    Ledger ledger;
    double *sums;
} Batch;

typedef struct {
    int64_t observations, translations, batches;
    double anchor_sum, anchor_error; /* D and its standard error */
    double sigma;
    double *values;
    double *errors; /* standard errors; NULL with a single batch */
} Moments;
