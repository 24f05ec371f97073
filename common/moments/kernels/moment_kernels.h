/* The hot loops of the moments. Vector lanes are translations. */
#pragma once
#include "common/core/kernels/kernels.h"
#include "common/moments/harmonics/layout.h"
#include "common/moments/kernels/stencils.h"

/* Sums are float within a block and double across blocks. */
enum { BLOCK_STRIPS = 4 };

/* Where the translations of a strip are on a canvas, and the canvas's step along each axis. */
typedef struct Translations {
    ptrdiff_t run[STRIP_RUNS];
    ptrdiff_t step[3];
} Translations;

typedef struct {
    int arity, tuple_count;
    const ptrdiff_t *offsets; /* [tuple][factor], on the canvas */
} AnchorOffsets;

typedef struct {
    Strip weights[BLOCK_STRIPS];
    int strip_count;
    Strip *features; /* [strip][feature] */
    double unit[4];  /* by order: what a float sum of 1 is worth */
} Block;

typedef struct {
    void (*anchor)(const AnchorOffsets *anchor, const Translations *translations,
                   const float *canvas, Strip *weights);
    void (*features)(const Stencils *stencils, const Translations *translations,
                     const float *canvas, Strip *features, Strip *scratch);
    /* Adds orders 1 to 3. */
    void (*sums)(const Layout *layout, const Block *block, double *sums, Strip *scratch);

    /* The adjoints turn the derivatives of a scalar by a kernel's outputs into those by its
     * inputs. They add to `canvas_gradient` and set the others. */
    void (*anchor_adjoint)(const AnchorOffsets *anchor, const Translations *translations,
                           const float *canvas, const Strip *weight_gradient,
                           float *canvas_gradient);
    void (*features_adjoint)(const Stencils *stencils, const Translations *translations,
                             const Strip *feature_gradient, float *canvas_gradient, Strip *scratch);
    void (*sums_adjoint)(const Layout *layout, const float *sum_gradient, const Strip *features,
                         const Strip *weights, Strip *feature_gradient, Strip *weight_gradient,
                         Strip *scratch);
} MomentKernels;

/* Those for the same instruction set. */
const MomentKernels *moment_kernels(const Kernels *kernels);
/* Strips of scratch space that are enough for every kernel. */
size_t kernels_scratch_size(const Basis *basis);
/* The part of it that holds the partial sums of one order. */
size_t kernels_tally_size(const Basis *basis);
