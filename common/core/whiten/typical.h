/* A first look at the first observations: what a typical item measures, and which frequencies hold
 * data. */
#pragma once
#include "common/core/whiten/mender.h"
#include "common/core/whiten/tilts.h"

/* It starts zeroed but for the setup of its mender, and the rule for dirt. */
typedef struct {
    Mender mender;
    DirtRule dirt_rule;
    Transform transform; /* with no wedge */
    Buffer measures;
    size_t count;
    double sounded_pixels;
    SpectrumSums power, noise;
    TiltSums tilts;
} Typical;

MUST_CHECK bool typical_add(Typical *typical, const Patches *patches);
/* Sets all of a cleaning but its background, and whether it equalises. */
MUST_CHECK bool typical_conclude(const Typical *typical, Cleaning *cleaning, Tilts *tilts);
void typical_free(Typical *typical);
