/* Writes images or volumes of one size as NPY or MRC2014, without holding them. */
#pragma once
#include "common/core/base/grid.h"
#include "formats/files/output.h"

typedef struct {
    bool is_mrc;
    bool is_stack;     /* an NPY stack has a leading axis even for one item */
    double pixel_size; /* 0 when unknown */
    double origin[3];  /* in angstroms */

    Output output, scratch; /* the header comes last, so a pipe is fed from a scratch file */
    Grid shape;
    int64_t items;
    float low, high;
    double first, sum, squares; /* about the first value, so that a large mean cancels nothing */
} ArrayWriter;

/* Set the first four members before this. */
MUST_CHECK bool array_writer_open(ArrayWriter *writer, const char *path);
MUST_CHECK bool array_writer_add(ArrayWriter *writer, const Grid *item);
MUST_CHECK bool array_writer_close(ArrayWriter *writer);
