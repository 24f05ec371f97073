/* Fourier transforms of real grids of one shape, and filters on them. One thread uses it at a time.
 */
#pragma once
#include "common/core/geometry/fourier.h"
#include "common/core/kernels/kernels.h"
#include "common/core/transfer/ctf.h"
#include "common/core/transfer/spectrum.h"
#include "common/core/transfer/wedge.h"

enum { TRANSFORM_ARRAYS = 3 };

/* A zeroed Transform has no shape yet. */
typedef struct {
    int dim, size[3];
    Box frequencies; /* the stored half, counted from 0 along each axis */
    size_t pixel_count, count;
    uint16_t *ring;
    uint8_t *weight; /* how many coefficients a stored one stands for; 0 in the missing wedge */
    Spectrum knot_weight; /* their sum at each knot */
                          /* For the caller. Pages that are never used cost no memory. */
    float *values[TRANSFORM_ARRAYS], *gain[TRANSFORM_ARRAYS];
    float complex *spectrum[TRANSFORM_ARRAYS];

    float complex *scratch;
    float *unsmoothing[3];  /* along each axis, the inverse gain of a cubic B-spline */
    const Kernels *kernels; /* NULL for a shape that is left to FFTW */
    FourierPlan plan;
    fftwf_plan forward, backward;
    Pool pool;
} Transform;

/* The smallest odd, or even, size from `least` on that has only small prime factors. */
int fast_size(int least, bool odd);

/* Does nothing if it has that shape already. */
MUST_CHECK bool transform_reshape(Transform *transform, int dim, const int size[3], Wedge wedge);
MUST_CHECK bool transform_make_cube(Transform *transform, int dim, int side);
void transform_free(Transform *transform);

static inline double transform_frequency(const Transform *transform, int axis, int index) {
    int size = transform->size[axis];
    return (double)(2 * index > size ? index - size : index) / size;
}

static inline void transform_frequencies(const Transform *transform, const int index[3],
                                         double frequency[3]) {
    for (int axis = 0; axis < 3; axis++)
        frequency[axis] = transform_frequency(transform, axis, index[axis]);
}

static inline float power_of(float complex value) {
    return crealf(value) * crealf(value) + cimagf(value) * cimagf(value);
}

/* Arrays must be aligned as a pool's are. The forward transform is unscaled. */
void transform_forward(const Transform *transform, const float *values, float complex *spectrum);
/* The inverse transform of the spectrum times the gain, or times 1 if that is NULL. */
void transform_back(const Transform *transform, const float complex *spectrum, const float *gain,
                    float *values);
/* The same with a gain for each ring, giving samples or the coefficients of their spline. */
void transform_back_by_rings(const Transform *transform, const float complex *spectrum,
                             const float gain[RINGS], bool as_spline, float *values);
/* Forward and back, in place. */
void transform_filter(const Transform *transform, const float *gain, float *values);

/* Each sets a gain, which is 0 in the missing wedge. `ctf` may be NULL. */
void gain_of_spectrum(const Transform *transform, const Spectrum *spectrum, float *gain);
void gain_of_optics(const Transform *transform, const Ctf *ctf, double pixel_size, float *gain);
/* Takes the odd aberrations out of the spectrum of an image. */
void undo_odd_phase(const Transform *transform, const Ctf *ctf, double pixel_size,
                    float complex *spectrum);
/* Adds scale times the power of the measured coefficients. */
void transform_add_power(const Transform *transform, const float complex *spectrum, double scale,
                         SpectrumSums *sums);

/* Sets the first spectrum to that of a cut of an image, which is 0 beyond the patch. The place
 * counts from the corner of the patch's field, and `centre` gets it from that of the cut. */
void transform_cut(const Transform *transform, const Patches *patch, const double place[3],
                   double centre[2]);
/* Copies a box of a grid that repeats beyond its edges. */
void copy_periodic(const float *values, const int size[3], Box box, float *part);
/* Sets the transform's `values` to a grid whose centre goes to pixel 0, and takes it out again. */
void transform_embed(const Transform *transform, const Grid *grid, float *values);
void transform_extract(const Transform *transform, const float *values, Grid *grid);
/* Multiplies the spectrum of a grid by a radial function, with room for the filter's tails. */
MUST_CHECK bool filter_grid(Grid *grid, const Spectrum *gain);
/* The mean power of a grid's spectrum, in any units. */
MUST_CHECK bool measure_power(const Grid *grid, Spectrum *power);
