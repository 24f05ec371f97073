/* Picks a stream of micrographs, one on each thread. These routines end the filter when something
 * is wrong. */
#pragma once
#include "filters/shared/cut_writer.h"

typedef struct {
    int64_t micrographs;
    double evidence; /* that they hold the map */
} Picked;

/* Writes the copies in the order of the micrographs, and names those that give none. */
/* Unless it `warns`, it names no micrograph that it leaves out. */
Picked pick_micrographs(Reader *reader, const Model *reference, uint64_t seed, int threads,
                        CutWriter *cuts, bool warns);
