/* RELION's columns for the higher aberrations. */
#pragma once
#include "common/core/geometry/patches.h"
#include "formats/files/star_loop.h"

/* Ours, for the rise of the defocus along x and y from the middle of a micrograph. */
extern const char *const SLOPE_LABELS[2];

/* Overwrites what the row has columns for. `has_more` is set by terms of too high an order. */
MUST_CHECK bool aberrations_read(const Star *star, Aberrations *aberrations, bool *has_more);
/* Only the beam tilt, the odd terms and the magnification can have changed. The rest is kept with
 * the columns. */
void aberrations_put(StarLoop *group, const Aberrations *aberrations);
