/* The best rotation between two signals, from their features. */
#pragma once
#include "common/core/geometry/rotation.h"
#include "common/moments/harmonics/basis.h"

typedef struct {
    Rotation rotation; /* the signal at x is most like the reference at rotation x */
    /* By degree: the power of the reference, and of the difference after that rotation. */
    double power[MAX_BANDLIMIT_2D + 1], misfit[MAX_BANDLIMIT_2D + 1];
} Alignment;

MUST_CHECK bool align_features(const Basis *basis, const double *reference, const double *signal,
                               Alignment *alignment);
/* Turns features into those of the mirror image. */
void mirror_features(const Basis *basis, double *features);
