/* What a STAR file says as a whole. It is read before the rows are, since the blocks may come in
 * any order and a unit shows only in a whole column. */
#pragma once
#include "common/data/identity.h"
#include "formats/files/optics.h"

/* It starts zeroed. */
typedef struct {
    OpticsTable optics;
    bool has_places;        /* the coordinates are spread as those in a micrograph are */
    bool has_views;         /* the rows differ in their direction, unlike a picker's dummy angles */
    int64_t rows;           /* outside the optics */
    int64_t halves[HALVES]; /* rows that give each */
    char folder[PATH_MAX];  /* that its names count from, if it says */
} Overview;

/* Warns of numbers that no microscope gives, and leaves the table at its start. */
MUST_CHECK bool overview_read(Overview *overview, Star *star);
