/* The slow twins of the kernels: the definitions, written out in double precision. */
#pragma once
#include "common/moments/accumulate/window.h"
#include "common/moments/harmonics/layout.h"
#include "common/moments/sums/plan.h"

/* Every stencil in full, over `box`. */
typedef struct {
    Box box;
    double *values; /* [feature][pixel] */
} DirectStencils;

DirectStencils direct_stencils(Pool *pool, const Basis *basis);
/* Past its edges a patch is zero or, if periodic, repeats. */
double pixel_at(const Patches *patch, const int t[3], const int offset[3], bool periodic);
double direct_anchor(const Anchor *anchor, const Patches *patch, const int t[3]);
/* Adds weight times the entries that one vector of features makes. */
void direct_entries(const Layout *layout, const double *features, double weight, double *sums);
/* Adds the sums of the patches over the translations of `window`. */
void direct_sums(const Layout *layout, const Anchor *anchor, const DirectStencils *stencils,
                 const Patches *patches, Box window, double *features, double *sums);
