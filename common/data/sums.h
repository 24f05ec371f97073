/* The sums of aligned copies; orb(5) defines them. A copy adds the gradient of its
 * log-likelihood, which is T (y - T model) moved back, and its weight, T^2. */
#pragma once
#include "common/core/base/arrays.h"
#include "common/core/geometry/spline.h"
#include "common/core/setup/setup.h"
#include "common/core/transfer/directions.h"
#include "common/core/transfer/transform.h"
#include "common/data/average.h"
#include "common/data/classes.h"
#include "common/data/half_cube.h"
#include "common/data/identity.h"

/* A half is a subset of the data. A reference is a signal that copies are aligned to; each class
 * has one for each half. */
enum { MAX_REFERENCES = HALVES * MAX_CLASSES };

static inline int reference_count(const Setup *setup) {
    return HALVES * class_count(setup);
}

/* The reference of a class that learns from this half. */
static inline int reference_of(int class_index, int half) {
    return HALVES * class_index + half;
}

typedef struct {
    double copies, contrasts, contrast_squares, contrast_variances;
    double shift_squares, shifts[3]; /* from the centre of a patch, in the signal's frame */
    /* Log-likelihood ratios of the reference, on its own half and on the other. The first class
     * holds those of the whole mixture. */
    double seen, unseen;
    double views[DIRECTIONS]; /* the copies that are seen from each direction, in 3-D */
    Spectrum weight;
    double coverage[DIRECTIONS]; /* under a wedge */
    double *gradient,
        *weighted;   /* cubes; the second is the reference times the squared contrasts */
    HalfCube slices; /* of projections, in place of the last four */
} ReferenceSums;

/* Each cell of the validated data compares its likelihood with that of its own negative, under the
 * reference that has not seen it. For noise of any colour the two are alike. */
typedef struct {
    double cells, differences, difference_squares;
} Evidence;

/* The crowds of some fields, each weighed by its centres. */
typedef struct {
    double weight, log_activities, spacings;
} CrowdTally;

static inline void crowd_tally_add(CrowdTally *tally, Crowd crowd, double weight) {
    *tally =
        (CrowdTally){tally->weight + weight, tally->log_activities + weight * log(crowd.activity),
                     tally->spacings + weight * crowd.spacing};
}

typedef struct {
    double pixels; /* where a copy was looked for */
    double found;  /* copies, with those that the edge cuts */
    CrowdTally crowd;
    Evidence evidence;
    SpectrumSums residual;
    ReferenceSums *of;
    Arrays arrays; /* all of the above, by name */
    int classes;
    MixtureTally tally;
} AlignedSums;

/* The signal is fitted a little past its radius, because its centre is not known exactly. */
static inline double support_radius(const Setup *setup) {
    return setup->radius + 1;
}

/* A small map is padded to twice its diameter before it is transformed, and a large one to one and
 * a half times. That has 40% of the points, and loses less than 0.01 of the correlation of a shell.
 */
enum { MOST_PADDED_TWICE = 108 };

static inline int padded_side(double radius) {
    return fast_size(
        max_int((int)ceil(3 * radius), min_int((int)ceil(4 * radius) + 4, MOST_PADDED_TWICE)),
        false);
}

static inline size_t cube_size(const Setup *setup) {
    return (size_t)pow(signal_side(setup->radius), signal_dim(setup));
}

/* The sums of one class, as if there were no other. They share their arrays with the whole. */
static inline AlignedSums sums_of_class(const AlignedSums *sums, int index) {
    AlignedSums own = *sums;
    own.of += reference_of(index, 0);
    own.tally.of += index;
    own.classes = 1;
    return own;
}

static inline double copies_in_half(const AlignedSums *sums, int half) {
    double copies = 0;
    for (int index = 0; index < sums->classes; index++)
        copies += sums->of[reference_of(index, half)].copies;
    return copies;
}

static inline double copies_in(const AlignedSums *sums) {
    return copies_in_half(sums, 0) + copies_in_half(sums, 1);
}

static inline bool has_both_halves(const AlignedSums *sums, int index) {
    return sums->of[reference_of(index, 0)].contrasts > 0 &&
           sums->of[reference_of(index, 1)].contrasts > 0;
}

static inline void evidence_add(Evidence *evidence, double difference) {
    double tamed = asinh(difference); /* so that a few bright cells cannot drown the rest */
    *evidence = (Evidence){evidence->cells + 1, evidence->differences + tamed,
                           evidence->difference_squares + square(tamed)};
}

static inline void evidence_join(Evidence *evidence, const Evidence *more) {
    *evidence = (Evidence){evidence->cells + more->cells, evidence->differences + more->differences,
                           evidence->difference_squares + more->difference_squares};
}

/* In standard deviations. For noise alone it passes z with a chance below exp(-z^2 / 2)
 * (Hoeffding). */
static inline double evidence_strength(const Evidence *evidence) {
    return evidence->difference_squares > 0
               ? evidence->differences / sqrt(evidence->difference_squares)
               : 0;
}

/* Less is no sign of a signal; more leaves no doubt. */
#define LEAST_EVIDENCE 4.0
#define AMPLE_EVIDENCE 7.0

/* For a message, with one decimal: what falls short must not read as enough. */
static inline double evidence_as_told(double strength) {
    return floor(10 * strength) / 10;
}

/* Fails if the radius or the classes are beyond the limits. */
MUST_CHECK bool aligned_check_size(const Setup *setup);
AlignedSums *aligned_sums_new(Pool *pool, const Setup *setup);
/* The same without the cubes. They can be added to whole sums. */
AlignedSums *aligned_tallies_new(Pool *pool, const Setup *setup);
/* Tallies a copy, whose shift from the middle of its patch is in the patch's frame. */
void reference_sums_add_copy(ReferenceSums *sums, const Rotation *rotation, const double shift[3],
                             double contrast, double contrast_variance);

static inline void aligned_sums_add(AlignedSums *total, const AlignedSums *more) {
    arrays_add(&total->arrays, &more->arrays);
    mixture_tally_add(&total->tally, &more->tally, total->classes);
}

static inline void aligned_sums_clear(AlignedSums *sums) {
    arrays_clear(&sums->arrays);
    mixture_tally_clear(&sums->tally, sums->classes);
}
