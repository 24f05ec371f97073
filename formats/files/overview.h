/* What a STAR file says as a whole. It is read before the rows are, since the blocks may come in
 * any order and a unit shows only in a whole column. */
#pragma once
#include "formats/files/optics.h"

/* It starts zeroed. */
typedef struct {
    OpticsTable optics;
    bool has_places; /* the coordinates are spread as those in a micrograph are */
} Overview;

/* Warns of numbers that no microscope gives, and leaves the table at its start. */
MUST_CHECK bool overview_read(Overview *overview, Star *star);
