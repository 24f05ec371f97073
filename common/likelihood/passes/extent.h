/* How far the signal really goes, from the mean of the data about the centres of its copies.
 *
 * The likelihood cannot see this, since it takes all that lies outside the ball for noise. So we
 * ask whether any round signal within the ball gives that mean, through the CTF and the whitening.
 */
#pragma once
#include "common/core/setup/setup.h"
#include "common/core/transfer/ctf.h"
#include "common/core/transfer/transform.h"
#include "common/data/copy.h"

typedef struct {
    const Setup *setup;
    int stride; /* in pixels, between the points of the grids */
    Grid totals, counts, used;
    double squares, samples; /* over all points */
    Spectrum transfer;       /* at the grids' frequencies, summed over the copies */
    int copies;
    Pool pool;
} Extent;

/* The setup must outlive it. Free its pool also when this fails. */
MUST_CHECK bool extent_init(Extent *extent, const Setup *setup);
bool extent_wants_copies(const Extent *extent);
void extent_add(Extent *extent, const Patches *patch, const Copy *copies, int count);
/* Sets a radius that would hold the signal, or 0 if the setup's does. Call it once. */
MUST_CHECK bool extent_conclude(Extent *extent, double *radius);
