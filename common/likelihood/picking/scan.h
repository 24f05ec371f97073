/* The likelihood of a copy at every place of a field, over all classes and rotations, within a low
 * band. */
#pragma once
#include "common/core/measure/maxima.h"
#include "common/likelihood/picking/field.h"

/* It starts zeroed. */
typedef struct {
    Views views[HALVES * MAX_CLASSES_3D];
    Particle *particles; /* one for each thread */
    int disc_step;       /* in pixels */
    Grid ratios[2];      /* their logs, for the field and for its negative */
    Buffer values;
    Maxima maxima;
    Pool pool;
} FieldScan;

MUST_CHECK bool scan_init(FieldScan *scan, const SliceStage *stage);
void scan_free(FieldScan *scan);
/* With `evidence`, the field's negative is scanned too, and each cell of the field adds the
 * difference. */
MUST_CHECK bool scan_field(FieldScan *scan, const Field *field, PosePrior prior,
                           Evidence *evidence);
/* Sets `picks` to the sites of the last scan, where copies have this density. */
MUST_CHECK bool scan_sites(FieldScan *scan, const Field *field, double density, Buffer *picks,
                           int *count);
