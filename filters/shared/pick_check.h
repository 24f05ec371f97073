/* Checks the first picks of a run against their micrographs, and says what is amiss. */
#pragma once
#include "common/core/measure/pick_fit.h"
#include "formats/files/listing.h"

enum { CHECKED_MICROGRAPHS = 24 };

/* It starts zeroed but for the remapping. */
typedef struct {
    Remapping remapping; /* of --coordinates */
    PickFit *fit;
    struct {
        int64_t item;
        Grid coarse;
    } micrographs[CHECKED_MICROGRAPHS];
    int micrograph_count;
    size_t cells;
    bool is_done;
    char fault[MESSAGE_SIZE]; /* of a pick that lies outside; the verdict then ends the filter */
    Pool pool;
} PickCheck;

/* From the text of --coordinates. */
MUST_CHECK bool remapping_parse(Remapping *remapping, const char *text);
/* The raster must be as it is stored, and the radius is in its pixels. */
MUST_CHECK bool pick_check_add(PickCheck *check, const Listed *pick, double radius);
/* Gives its verdict, unless it has already, and frees it. */
void pick_check_conclude(PickCheck *check);
