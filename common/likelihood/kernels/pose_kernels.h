/* The hot loops of the likelihood. variant/ is compiled once per instruction set.
 *
 * A copy at pose (Q, t) has the spectrum S(k) = exp(-2 pi i k.t) F(Q' k), where F is the signal's
 * transform and Q' the inverse of Q. That is its slice: a plane of F for a projection, and all of F
 * for an image or a volume. */
#pragma once
#include "common/core/kernels/kernels.h"
#include "common/data/half_cube.h"

/* Frequencies of the data, in cycles a pixel. The count is a multiple of RUN, and only volumes have
 * a third axis. A half cube has `padded` points to a cycle a pixel, and must reach past them all.
 */
typedef struct {
    const float *axis[3];
    int count, padded;
} Frequencies;

typedef struct {
    float *re, *im;
} Slice;

/* With y the data and T the transfer over the noise's deviation, z = T y and W = T^2. A slice has
 * the score Re<z, S> and the energy <W, |S|^2>. */
typedef struct {
    float *re, *im, *weight;
} Matched;

/* A small motion of a copy is a turn about each axis of the data that it can turn about, and then a
 * shift along each: 3 numbers for an image, 5 for a projection and 6 for a volume. */
enum { MOST_MOTIONS = 6 };

/* The derivatives are those of the score and of half the energy. The Gauss-Newton curvature fills
 * the lower triangle. */
typedef struct {
    double score, energy;
    double score_slope[MOST_MOTIONS], energy_slope[MOST_MOTIONS];
    double curvature[MOST_MOTIONS][MOST_MOTIONS];
} SliceFit;

/* One quantity in RUN lanes. */
typedef struct {
    _Alignas(64) float lane[RUN];
} Run;

enum { MOST_ORDERS = 80, MOST_TURNS = 128, MIRRORS = 2, TILE_ROWS = 8, FOLDED_POINTS = 4 };

/* A matrix whose columns are signed sums of input runs, and whose rows go to listed output runs. */
typedef struct {
    int rows, columns;
    const int32_t *sources; /* [column][FOLDED_POINTS] */
    const float *signs;     /* likewise; 0 where there is no source */
    const int32_t *targets; /* of each row */
    const float *matrix;    /* [tile of rows][column][TILE_ROWS] */
    const float *transpose; /* [tile of columns][row][TILE_ROWS] */
} BasisBlock;

/* A term is a pair of coefficients, of the cosine and the sine of an angular order. A turn about z
 * only turns each pair, so one set of products over the terms scores every turn. */
typedef struct {
    int order_count, first_term[MOST_ORDERS + 1]; /* terms go by order */
    int turn_count;     /* a multiple of 4; turn i is by (i + 1/2) / turn_count of a circle */
    int mirrors;        /* 2 if a view also stands for its half turn about x, and else 1 */
    bool energy_turns;  /* a view's energy depends on the turn, as under a wedge */
    const float *waves; /* [turn of the first quarter][order][cosine, sine] */
} Series;

/* In each lane, the log-likelihood ratio is offset + slope s + bend s^2 at the score s. */
typedef struct {
    Run offset, slope, bend;
} RunLikelihood;

/* A panel of RUN views, as one cut sees it. */
typedef struct {
    const Run *terms;
    const RunLikelihood *likelihoods; /* one, or one for each mirror and turn */
    float least_score;                /* at which the contrast is 0 */
    int lanes;                        /* that hold a view */
} ViewPanel;

/* The poses of one panel at one shift. */
typedef struct {
    Run top, mass;         /* the highest log ratio of each view, and the sum of its weights */
    Run *scores, *weights; /* [mirror][turn]; a weight is the ratio over that at the top */
    const float *terms;    /* of the data at that shift */
    float log_prior;       /* of the shift */
    bool is_weighed;       /* otherwise it is negligible, and has only its top */
} Cell;

typedef struct {
    /* The slice at a pose, by linear interpolation. */
    void (*extract)(const HalfCube *map, const Pose *pose, Frequencies at, Slice slice);
    /* The adjoint of that for z, with W in the third channel. */
    void (*insert)(const HalfCube *sums, const Pose *pose, Frequencies at, Matched data);
    SliceFit (*fit)(const HalfCube *map, const Pose *pose, Frequencies at, Matched data);
    /* Sets the first `count` runs of each part to z, moved back by the shift in each lane. */
    void (*unshift)(Frequencies at, int count, Matched data, const Run shifts[3], int lanes,
                    Run *re, Run *im);
    /* Sets a block's targets from its sources. The adjoint adds to the sources. `work` has room for
     * its rows and columns and two tiles. */
    void (*multiply)(const BasisBlock *block, const Run *in, int lanes, Run *out, Run *work);
    void (*multiply_back)(const BasisBlock *block, const Run *out, Run *in, Run *work);
    /* As likelihood_at, with a log prior added to the offset. */
    void (*set_likelihood)(const Run *energy, const Run *log_prior, float variance,
                           RunLikelihood *likelihood);
    /* Scores some cells of a panel at every turn. Those within `range` nats of the highest log mass
     * so far are weighed. Gives the new highest. */
    float (*weigh_cells)(const Series *series, const ViewPanel *panel, Cell *cells, int count,
                         float top, float range);
    /* The mass of each view of a weighed cell, over exp(top). */
    void (*cell_masses)(const Cell *cell, float top, Run *masses);
    /* With p a pose's mass over exp(log_total) times its view's factor, and a and v the contrast
     * and its variance there, adds the sum of p a z at the pose to `sums`, which are like the
     * panel's terms. Adds that of p (a^2 + v) to `squares`, which are like its likelihoods. */
    void (*add_cells)(const Series *series, const ViewPanel *panel, const Cell *const *cells,
                      int count, float log_total, const Run *factors, Run *sums, Run *squares);
} PoseKernels;

/* Those for the same instruction set. */
const PoseKernels *pose_kernels(const Kernels *kernels);
