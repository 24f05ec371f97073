/* The parameters that travel in a stream's header. */
#pragma once
#include "common/base/failure.h"
#include "common/base/limits.h"

#include <stddef.h>

typedef enum { MODEL_SO, MODEL_SE, MODEL_MTD } Model;
typedef enum { ANCHOR_SIMPLEX, ANCHOR_PAIR, ANCHOR_CENTRE } AnchorKind;
typedef enum { STATISTIC_HARMONICS, STATISTIC_POINTS, STATISTIC_LAGS } Statistic;

/* In the order of the enumerations; each ends with NULL. */
extern const char *const MODEL_NAMES[], *const ANCHOR_NAMES[], *const STATISTIC_NAMES[];

typedef struct {
    int order;
    double point[MAX_TUPLE_ORDER][3];
} Tuple;

#define SIGMA_UNKNOWN (-1.0)

typedef struct {
    int dim;
    Model model;
    double sigma;
    /* Each is 0 when unknown. */
    double radius, pixel_size, copies_per_pixel;

    /* From accum-autocorr on. */
    bool accumulated;
    Statistic statistic;
    AnchorKind anchor;
    double delta;
    int shells, bandlimit;
    int tuple_count;
    const Tuple *tuples;
    bool debiased;
} Setup;

/* Stencils end before this radius and the anchor's band starts at it. */
static inline double inner_radius(const Setup *setup) {
    return setup->radius * (1 - setup->delta);
}

MUST_CHECK bool setup_check_radius(int dim, double radius);
