/* The likelihood ratio of a copy at every place of a region, over all classes and rotations, within
 * the band of the screen. */
#pragma once
#include "common/likelihood/placement/worker.h"

typedef struct {
    Box region;              /* of the centres, in the item's pixels */
    const ShiftPrior *prior; /* whose reach does not count; with NULL, the odds are the ratio */
    double contrast_variance;
    bool is_crossed, is_negated;
    bool is_field; /* the half then goes by the place */
} ScanRequest;

/* Sets the scan's odds: the ratio times the prior of each place's cell. */
MUST_CHECK bool scan_item(Scan *scan, const Tables *tables, const Item *item, ScanRequest request);
/* Sets its maxima to sites that are this many pixels apart, and whose log odds pass `least`. With
 * no distance, it is the one best. A place wins with a chance in proportion to its odds; plain
 * maxima would make copies look stronger and rarer than they are. */
MUST_CHECK bool scan_draw_sites(Scan *scan, double distance, double least, Draw draw);
/* In pixels: how far from a site the centre of its copy may be. */
double scan_site_reach(const Scan *scan, double radius);
/* Room of the shape of the odds, which drawing sites overwrites. */
Grid scan_spare_grid(const Scan *scan);
/* In the item's pixels. */
void scan_place(const Scan *scan, const int point[3], double place[3]);
void scan_place_between(const Scan *scan, const double point[3], double place[3]);
/* Random numbers that depend only on where a point lies in its field. */
Draw scan_draw_at(const Scan *scan, const int point[3], Draw draw);
/* The log of the odds at the places between two distances from a site. */
double scan_odds_around(const Scan *scan, int index, double nearest, double farthest);

int half_at_place(const ItemHead *head, const double place[3]);
