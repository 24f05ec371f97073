/* The sites of a field: places near each of which there may be one copy. */
#pragma once
#include "common/likelihood/model/bounds.h"
#include "common/likelihood/placement/verdict.h"

typedef struct {
    double place[3]; /* in the item's pixels */
    bool is_ours;    /* it counts in this tile, and not in a neighbour */
    Draw draw;
    int half;
    double elsewhere;   /* the log odds of a copy near it, but beyond the reach of its shifts */
    double log_odds;    /* of one within that reach */
    double probability; /* of that */
    bool is_taken;      /* by a copy or a lump, as drawn */
    /* What the field's residual lacks. */
    bool is_subtracted;
    Posed subtracted;
} Site;

/* Where a centre is looked for, and where its copy is whole. */
Box searched_region(const Setup *setup, const ItemHead *head);
Box region_of_whole_copies(const Setup *setup, const ItemHead *head);
bool region_holds(const Box *region, const double place[3]);
/* The prior of a centre, per pixel. A copy keeps others out of its neighbourhood, so that is above
 * the density that results. */
double site_activity(const Model *model);

static inline Site *site_at(const ItemWorker *worker, int index) {
    return (Site *)worker->sites.data + index;
}

/* Scans the worker's item, and draws its sites. Gives their number, or -1. */
int sites_find(ItemWorker *worker, Query query, bool is_crossed, bool is_negated);
/* Cuts the site from the matcher's residual, with its own copy put back. */
MUST_CHECK bool site_cut(ItemWorker *worker, const Matcher *matcher, const Site *site,
                         bool is_negated);
/* Leaves its posterior in the worker, climbed up to a band, and sets its odds. */
MUST_CHECK bool site_examine(ItemWorker *worker, Site *site, double activity,
                             double contrast_variance, int band, Verdict *verdict);
/* Makes the matcher's residual that of the sites that are marked as subtracted. */
void sites_subtract(ItemWorker *worker, const Matcher *matcher, const Site *sites, int count,
                    SpectrumSums *noise);
