/* What the versions of MATLAB's format share. An array keeps the order of its indices, and its
 * items lie along the last. */
#pragma once
#include "formats/files/choice.h"

enum { MAT_MOST_SIDES = 4 };

typedef struct {
    const char *name;
    SampleType type; /* of no bits unless it holds real numbers */
    int rank;
    size_t sides[MAT_MOST_SIDES];
} MatArray;

void mat_offer(ArrayChoice *choice, const MatArray *array);
MUST_CHECK bool mat_describe(const MatArray *array, Raster *raster);

/* These describe the chosen array, and copy its values to a scratch file that they open. */
MUST_CHECK bool mat5_extract(Raster *raster, bool big_endian, Output *scratch);
MUST_CHECK bool mat73_extract(Raster *raster, Output *scratch);
