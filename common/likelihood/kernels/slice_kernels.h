/* The hot loops of projections. variant/ is compiled once per instruction set.
 *
 * A copy at pose (Q, t) has the spectrum exp(-2 pi i k.t) F(Q' k), where F is the map's transform
 * and Q' the inverse of Q. F(Q' k) over the plane of k is a central slice. */
#pragma once
#include "common/core/kernels/kernels.h"
#include "common/data/half_cube.h"

/* Frequencies of an image, in cycles a pixel. The count is a multiple of RUN. A half cube has
 * `padded` points to a cycle a pixel, and must reach past all of them. */
typedef struct {
    const float *x, *y;
    int count, padded;
} Frequencies;

/* At such frequencies, z = T y and W = T^2. The log-likelihood of a slice S is Re<z, S> - <W,
 * |S|^2> / 2. */
typedef struct {
    float *re, *im, *weight;
} Matched;

/* A small motion of a copy: a turn about each axis of the image, then a shift along x and y. */
enum { SLICE_MOTIONS = 5 };

/* Re<z, S> and <W, |S|^2>, the derivatives of the first and of half the second, and the
 * Gauss-Newton curvature in its lower triangle. */
typedef struct {
    double score, energy;
    double score_slope[SLICE_MOTIONS], energy_slope[SLICE_MOTIONS];
    double curvature[SLICE_MOTIONS][SLICE_MOTIONS];
} SliceFit;

enum { MAX_RINGS = 28, MAX_ORDERS = 2 * MAX_RINGS + 6, MAX_TURNS = 96, ORDER_BLOCK = 4 };

/* Enough that the noise, which fills the whole disc, does not alias into a ring's orders. */
#define RING_SAMPLES(ring) (3 * (ring) + 5)

/* A spectrum on rings, as Fourier series in the angle. Its real part gives the even orders and its
 * imaginary part the odd ones. A term is a pair of coefficients, of the cosine and the sine; terms
 * go by order, and then by ring. */
typedef struct {
    int ring_count, order_count, term_count;
    int first_ring[MAX_ORDERS], first_term[MAX_ORDERS]; /* of each order */
    int first_sample[MAX_RINGS + 1];                    /* of each ring, along half a circle */
    /* [block of orders][sample of the first quarter][order of the block][cosine, sine] */
    const float *basis[MAX_RINGS];
    Frequencies samples;
    int turn_count;     /* a multiple of 4; turn i is by (i + 1/2) / turn_count of a circle */
    const float *waves; /* [turn of the first quarter][order][cosine, sine] */
} Rings;

/* One quantity in RUN lanes. */
typedef struct {
    _Alignas(64) float lane[RUN];
} Run;

/* A Likelihood in each lane. */
typedef struct {
    Run offset, slope, bend;
    float least;
} RunLikelihood;

typedef struct {
    /* The slice at a pose, by trilinear interpolation. */
    void (*extract)(const HalfCube *map, const Pose *pose, Frequencies at, float *re, float *im);
    SliceFit (*fit)(const HalfCube *map, const Pose *pose, Frequencies at, Matched data);

    /* Sets the two runs of each term from a run of each sample's real and imaginary part. Only the
     * first `lanes` count. */
    void (*expand)(const Rings *rings, const Run *re, const Run *im, int lanes, Run *terms);
    /* Those runs for one spectrum, moved back by the shift in each lane. */
    void (*unshift)(const Rings *rings, const float *re, const float *im, const Run shifts[2],
                    int lanes, Run *moved_re, Run *moved_im);
    /* As likelihood_at. */
    void (*set_likelihoods)(const Run *energies, float variance, RunLikelihood *likelihood);
    /* Adds a log prior to log masses, and gives the log of their sum. */
    float (*sum_masses)(Run *masses, int count, float log_prior);
    /* Scores one lane of `data` against a view in each lane, and its mirror image, at every turn.
     * Sets masses[mirror] to the log of the summed likelihood ratios or, if all are below `floor`,
     * to the highest log ratio. `scores` gets [mirror][turn]. Gives the highest mass. */
    float (*score_turns)(const Rings *rings, const Run *data, int lane, const Run *views,
                         const RunLikelihood *likelihood, float floor, Run *scores, Run masses[2]);
} SliceKernels;

/* Those for the same instruction set. */
const SliceKernels *slice_kernels(const Kernels *kernels);
