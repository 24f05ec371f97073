/* The closed-form inversion in 3-D: frequency marching, as in the paper's Appendix F.3. We use
 * couplings of both parities, because its Gaunt coefficients cannot tell a molecule from its mirror
 * image, and take no gauge from the true signal. */
#pragma once
#include "common/core/batches/batch.h"
#include "common/moments/harmonics/layout.h"

typedef struct {
    double ridge;   /* as a share of the largest eigenvalue of the normal equations */
    bool skip_gram; /* do not move each degree to the measured Gram matrix */
    bool plain;     /* the paper's marching: one hand, and no refits */
} MarchOptions;

typedef struct {
    int rank, unknowns; /* per shell */
    double condition;
    double residual; /* of this degree's bispectrum entries, as a share of their norm */
    double power;    /* the share of all degrees above 0 */
} DegreeReport;

/* Fills reports[1..top degree], and the share of the weighted moments that the result leaves
 * unexplained. */
MUST_CHECK bool march_degrees(const Layout *layout, const Moments *moments,
                              const MarchOptions *options, double *features, DegreeReport *reports,
                              double *misfit);
/* False, with the degree and the likely cause, at the lowest degree that is not determined. */
MUST_CHECK bool march_check(const Layout *layout, const DegreeReport *reports);
/* The same after refits, which mend what marching left undetermined if the moments allow it. */
MUST_CHECK bool march_check_refitted(const Setup *setup, const Layout *layout,
                                     const DegreeReport *reports, double misfit);
/* Whether the anchor's band is so wide that the moments are those of no molecule. */
bool anchor_blurs(const Setup *setup);
