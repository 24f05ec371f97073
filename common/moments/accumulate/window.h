/* The translations t that a patch contributes, and their division into tasks. */
#pragma once
#include "common/core/geometry/patches.h"
#include "common/moments/anchors/anchor.h"

/* Pixels that the anchor and the stencils reach from t. */
static inline int reach_in_pixels(double radius) {
    return (int)ceil(radius) - 1;
}

/* Every t at which the anchor could fire. Fails when the patch is too small for the radius. */
MUST_CHECK bool window_of(const Setup *setup, const Anchor *anchor, const Patches *patches,
                          Box *window);
/* The same check alone. With no anchor yet, it holds the patch to the stencils only. */
MUST_CHECK bool check_patch_side(const Setup *setup, const Anchor *anchor, const Patches *patches);
/* Fails when tiles overlap by less than `needed` pixels. */
MUST_CHECK bool check_overlap(const Patches *patches, int needed);

/* A task is a part of the window, in a group of patches that are interleaved pixel by pixel so
 * that short rows still fill the vector lanes. */
typedef struct {
    Box window;
    int interleave;
    int parts[3];
    int64_t task_count;
} Division;

typedef struct {
    Patches patches; /* up to `interleave` of them */
    int interleave;
    Box translations;
} Task;

Division divide_window(int dim, double radius, Box window, int64_t patch_count, int threads);
Task division_task(const Division *division, const Patches *patches, int64_t index);
