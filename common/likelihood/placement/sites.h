/* The sites of a field: places near each of which there is, or may be, one copy. */
#pragma once
#include "common/likelihood/placement/scan.h"
#include "common/likelihood/placement/verdict.h"

typedef struct {
    int point[3];    /* of the scan */
    double place[3]; /* in the item's pixels */
    Draw draw;
    int half;
    bool is_negated;

    double log_ratio;   /* of a copy within the reach of its shifts, summed over those pixels */
    double probability; /* of a copy there */
    bool is_taken;      /* by a copy or a lump, as drawn */
    Posed drawn;
    bool is_subtracted; /* the field's residual lacks that copy */
} Site;

/* Where a centre is looked for, and where its copy is whole. */
Box searched_region(const Setup *setup, const ItemHead *head);
Box region_of_whole_copies(const Setup *setup, const ItemHead *head);
bool region_holds(const Box *region, const double place[3]);

/* Those that are taken make one arrangement of the worker's last field. */
static inline Site *site_at(const ItemWorker *worker, int index) {
    return (Site *)worker->sites.data + index;
}

Site site_of_point(const ItemWorker *worker, const ScanRequest *request, const int point[3],
                   Draw draw);
MUST_CHECK bool site_keep(ItemWorker *worker, const Site *site);
/* Cuts the matcher's residual about a place, or about the site's subtracted copy, which it puts
 * back. */
MUST_CHECK bool site_cut(ItemWorker *worker, const Site *site, const double place[3]);

/* Both cut the site, and leave its posterior in the worker. The first asks whether it holds a copy,
 * whose prior per pixel is given. The second takes a centre that the gas has drawn there. */
MUST_CHECK bool site_examine(ItemWorker *worker, Site *site, double intensity, Query query,
                             Verdict *verdict);
MUST_CHECK bool site_examine_drawn(ItemWorker *worker, Site *site, Query query, Verdict *verdict);
/* Adds a copy to the matcher's canvas. */
void paint_copy(ItemWorker *worker, int half, const Posed *copy, double contrast);
/* That of the model, unless the query doubts the field's gain. */
double contrast_variance_for(const Model *model, Query query);
