/* The hot loops. Vector lanes are translations. variant/ is compiled once per instruction set. */
#pragma once
#include "common/geometry/ball.h"
#include "common/geometry/rotation.h"
#include "common/harmonics/layout.h"
#include "common/kernels/stencils.h"

enum {
    RUN = 16, /* translations that are neighbours in memory */
    STRIP_RUNS = 4,
    STRIP = RUN * STRIP_RUNS,
    BLOCK_STRIPS = 4, /* sums are float within a block and double across blocks */
};

/* One quantity at STRIP translations. */
typedef struct Strip {
    _Alignas(64) float lane[STRIP];
} Strip;

/* Where the translations of a strip are on a canvas, and the canvas's step along each axis. */
typedef struct Sites {
    ptrdiff_t run[STRIP_RUNS];
    ptrdiff_t step[3];
} Sites;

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

/* Places in an array of pixels. */
typedef struct {
    const int32_t *offsets;
    int count;
} Places;

/* A grid has at least LEAST_FOURIER_SIDE rows, each as long, and no side with a prime factor above
 * MAX_RADIX. */
enum { LEAST_FOURIER_SIDE = 32, MAX_RADIX = 97 };

typedef struct {
    int size[3];
    const float complex *roots[3]; /* exp(-2 pi i k / size) */
    void *work;                    /* aligned, with room for 4 (longest side + 2) runs */
} FourierPlan;

typedef struct Kernels {
    const char *name;
    void (*anchor)(const AnchorOffsets *anchor, const Sites *sites, const float *canvas,
                   Strip *weights);
    void (*features)(const Stencils *stencils, const Sites *sites, const float *canvas,
                     Strip *features, Strip *scratch);
    /* Adds orders 1 to 3. */
    void (*sums)(const Layout *layout, const Block *block, double *sums, Strip *scratch);

    /* The adjoints turn the derivatives of a scalar by a kernel's outputs into those by its
     * inputs. They add to `canvas_gradient` and set the others. */
    void (*anchor_adjoint)(const AnchorOffsets *anchor, const Sites *sites, const float *canvas,
                           const Strip *weight_gradient, float *canvas_gradient);
    void (*features_adjoint)(const Stencils *stencils, const Sites *sites,
                             const Strip *feature_gradient, float *canvas_gradient, Strip *scratch);
    void (*sums_adjoint)(const Layout *layout, const float *sum_gradient, const Strip *features,
                         const Strip *weights, Strip *feature_gradient, Strip *weight_gradient,
                         Strip *scratch);

    /* The likelihood stage. Here vector lanes are rotations. This sets, or adds to, out[row] the
     * sum over taps of pixels[row + tap] * matrix[tap]. With rows and taps exchanged it is its own
     * adjoint. */
    void (*correlate)(const float *pixels, Places rows, Places taps, const Strip *matrix,
                      Strip *out, bool add);
    /* Sets weights to exp(f(score) - f(top)), with f(s) = slope s + bend s^2 for s from `least` on
     * and level below it. Gives their sum. */
    float (*weigh)(const Strip *scores, float top, float least, float slope, float bend,
                   Strip *weights);
    /* A spline at the ball's points, padding too, moved by the pose. They must stay two pixels
     * inside it. */
    void (*sample)(const Grid *spline, const Pose *pose, const Ball *ball, float *values);
    /* The adjoint of that, in 2-D only. It adds to the spline. */
    void (*spread)(Grid *spline, const Pose *pose, const Ball *ball, const float *values);
    /* Like `sample`, but trilinear: for volumes that are smooth over a few pixels. */
    void (*sample_linearly)(const Grid *volume, const Pose *pose, const Ball *ball, float *values);
    /* As FFTW's r2c or, overwriting the spectrum, its c2r. */
    void (*fourier)(const FourierPlan *plan, float *values, float complex *spectrum, bool inverse);
} Kernels;

/* The variants that this processor runs, fastest first; NULL past the last. */
const Kernels *kernels_available(int index);
/* The one named by ORBITPIPE_KERNEL, or the fastest. NULL if this processor cannot run it. */
const Kernels *kernels_choose(void);
/* Strips of scratch space that are enough for every kernel. */
size_t kernels_scratch_size(const Basis *basis);
/* The part of it that holds the partial sums of one order. */
size_t kernels_tally_size(const Basis *basis);
