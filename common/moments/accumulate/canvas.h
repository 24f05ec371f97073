/* A task's pixels, laid out for the kernels, and the strips of translations where w is not 0. */
#pragma once
#include "common/moments/accumulate/window.h"
#include "common/moments/kernels/moment_kernels.h"

/* A zeroed Canvas is ready to be filled. */
typedef struct {
    Box box; /* of the patch; it may reach past the edges */
    Task task;
    size_t size; /* in floats */
    ptrdiff_t step[3];
    /* The anchor sees zeros past the edges, where no copy can be. The stencils see the patch
     * repeated, which keeps their noise the same at every t. */
    const float *padded, *wrapped;
    AnchorOffsets anchor, guard;
    Buffer pixels, offsets, guard_offsets;
} Canvas;

/* Copies the task's pixels, times `scale`. The guard may be NULL. */
MUST_CHECK bool canvas_fill(Canvas *canvas, const Task *task, const Anchor *anchor,
                            const Anchor *guard, float scale);
/* The transpose of filling `padded`: adds an array of the canvas's shape to the task's patches. */
void canvas_add_back(const Canvas *canvas, const float *values, float scale, float *patches);
void canvas_free(Canvas *canvas);

typedef void StripVisitor(void *context, const Translations *translations, const Strip *weights);
/* Visits every translation of the task whose weight is not 0. Idle lanes have weight 0. Gives the
 * sum of the guard's weights there. */
double canvas_scan(const Canvas *canvas, const Kernels *kernels, StripVisitor *visit,
                   void *context);
