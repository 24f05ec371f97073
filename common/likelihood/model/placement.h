/* Where copies may be in an item. A patch is known to hold one, near its middle; a field holds any
 * number, anywhere. */
#pragma once
#include "common/data/copy.h"
#include "common/data/identity.h"
#include "common/likelihood/model/parameters.h"

typedef struct {
    const Setup *setup;
    const Parameters *parameters;
    const Patches *patch;
} Place;

typedef struct {
    /* The half that a pixel belongs to, whatever the tiles and shards. */
    int (*half_at)(Place place, const int pixel[3]);
    /* The pixels where a copy's centre is looked for, and those where its copy is whole. */
    Box (*region)(Place place);
    Box (*whole_copies)(Place place);
    /* The log of the prior density of a centre. */
    double (*log_prior)(Place place, const double centre[3]);
    /* Per pixel, the log of the sum of that prior over all arrangements of copies. */
    double (*log_prior_total)(Place place);
    /* Roughly, the share of a copy's energy that the edges leave. */
    double (*visible_share)(Place place, const int pixel[3]);
    /* The log of the prior chance that anything lies at a site. */
    double (*log_site_prior)(Place place);
    /* The log of the likelihood over that of noise alone, from the log odds of a copy. */
    double (*gain)(double log_odds);
    /* Of the cells that each give one piece of evidence. */
    int (*cell_side)(Place place);
} Placement;

extern const Placement in_patches, in_fields;

static inline const Placement *placement_of(const Setup *setup) {
    return setup->model == MODEL_MTD ? &in_fields : &in_patches;
}

/* The centres of copies in a field keep this far apart. */
static inline double site_distance(const Setup *setup) {
    return 1.1 * setup->radius;
}
