/* The defocus of a micrograph from its Thon rings, or the reason that they do not fix one. */
#pragma once
#include "common/defocus/periodogram.h"

typedef struct {
    const char *fault; /* NULL for a fit; otherwise the defocus is 0 */
    Ctf ctf;
    double score;      /* the depth of the rings, as a share of the background */
    double resolution; /* in angstroms */
} CtfFit;

/* The tolerance is a share of the defocus. `picture` is NULL, or a square grid that gets the
 * spectrum, with the fit over its right half. */
MUST_CHECK bool fit_ctf(const Periodogram *periodogram, const Ctf *optics, double tolerance,
                        CtfFit *fit, Grid *picture);
/* The same picture for a CTF that is known, with no fitting. */
MUST_CHECK bool draw_known_ctf(const Periodogram *periodogram, const Ctf *ctf, Grid *picture);
