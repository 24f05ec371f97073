/* Under a mask, only the part within it may tell fine poses, or classes, apart. Outside it, one
 * class keeps only its outline, which still finds the rough pose. Several classes share their mean
 * there. */
#pragma once
#include "common/likelihood/optimise/loop.h"

/* It does nothing if the loop has no mask. Each half keeps to its own maps. */
MUST_CHECK bool maps_focus(Loop *loop, const Model *model);
