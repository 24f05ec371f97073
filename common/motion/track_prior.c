#include "common/motion/track_prior.h"

#include "common/core/base/grid.h"
#include "common/core/base/linear.h"

#include <string.h>

/* As shares of the movie: the time over which the velocity stays alike. */
static const double PERSISTENCES[PRIOR_SHAPES / 2] = {0.001, 0.1, 0.3, 1};
/* In half of the shapes it starts this many times faster, and calms down over this share. */
#define EARLY_SPEED 5.0
#define EARLY_SHARE 0.1
/* The variances that are tried rise by the factor, from the first. With none, a track is 0; and any
 * other must beat that by so many nats, since it is the best of many. */
#define LEAST_VARIANCE 1e-8
#define VARIANCE_GROWTH 1.5
enum { VARIANCES = 70 };
#define LEAST_EVIDENCE_OF_MOTION 2.0

static double velocity_covariance(int shape, double first, double second) {
    double boost = shape % 2 ? EARLY_SPEED - 1 : 0,
           gap = fabs(first - second) / PERSISTENCES[shape / 2];
    return (1 + boost * exp(-first / EARLY_SHARE)) * (1 + boost * exp(-second / EARLY_SHARE)) *
           (1 + gap) * exp(-gap);
}

static bool set_root(const TrackPriors *priors, int shape) {
    int frames = priors->frames;
    double *covariance = priors->room, *root = priors->roots[shape],
           *values = priors->strengths[shape];
    memset(covariance, 0, (size_t)frames * frames * sizeof *covariance);
    for (int first = 1; first < frames; first++)
        for (int second = 1; second < frames; second++) {
            double *own = &covariance[first * frames + second];
            *own = own[-1] + own[-frames] - own[-frames - 1] +
                   velocity_covariance(shape, (first - 1.0) / frames, (second - 1.0) / frames);
        }
    if (!symmetric_eigen(frames, covariance, values, root))
        return false;
    for (int i = 0; i < frames * frames; i++)
        root[i] *= sqrt(fmax(0, values[i % frames]));
    return true;
}

bool track_priors_init(TrackPriors *priors, Pool *pool, int frames) {
    *priors = (TrackPriors){frames, .room = POOL_NEW(pool, double, (3 * frames * frames))};
    for (int shape = 0; shape < PRIOR_SHAPES; shape++) {
        priors->roots[shape] = POOL_NEW(pool, double, (frames * frames));
        priors->modes[shape] = POOL_NEW(pool, double, (frames * frames));
        priors->strengths[shape] = POOL_NEW(pool, double, frames);
        if (pool->failed || !set_root(priors, shape))
            return false;
    }
    return true;
}

static void multiply(int size, const double *left, bool transposes_left, const double *right,
                     double *product) {
    memset(product, 0, (size_t)size * size * sizeof *product);
    for (int row = 0; row < size; row++)
        for (int k = 0; k < size; k++)
            for (int column = 0; column < size; column++)
                product[row * size + column] +=
                    left[transposes_left ? k * size + row : row * size + k] *
                    right[k * size + column];
}

bool track_priors_take(TrackPriors *priors, const double *curvature) {
    int frames = priors->frames;
    double *half = priors->room, *whole = half + (ptrdiff_t)frames * frames,
           *vectors = whole + (ptrdiff_t)frames * frames;
    for (int shape = 0; shape < PRIOR_SHAPES; shape++) {
        multiply(frames, curvature, false, priors->roots[shape], half);
        multiply(frames, priors->roots[shape], true, half, whole);
        if (!symmetric_eigen(frames, whole, priors->strengths[shape], vectors))
            return false;
        multiply(frames, priors->roots[shape], false, vectors, priors->modes[shape]);
    }
    return true;
}

static double along_mode(const TrackPriors *priors, int shape, int mode, const double *track) {
    double total = 0;
    for (int frame = 0; frame < priors->frames; frame++)
        total += priors->modes[shape][frame * priors->frames + mode] * track[frame];
    return total;
}

void track_priors_solve(const TrackPriors *priors, int count, double *tracks) {
    int frames = priors->frames, best_shape = 0;
    double best = LEAST_EVIDENCE_OF_MOTION, best_variance = 0, *by_mode = priors->room;
    for (int shape = 0; shape < PRIOR_SHAPES; shape++) {
        for (int mode = 0; mode < frames; mode++) {
            by_mode[mode] = 0;
            for (int track = 0; track < count; track++)
                by_mode[mode] +=
                    square(along_mode(priors, shape, mode, tracks + (ptrdiff_t)track * frames));
        }
        for (int step = 0; step < VARIANCES; step++) {
            double variance = LEAST_VARIANCE * pow(VARIANCE_GROWTH, step), evidence = 0;
            for (int mode = 0; mode < frames; mode++) {
                double gain = 1 + variance * fmax(0, priors->strengths[shape][mode]);
                evidence += (by_mode[mode] * variance / gain - count * log(gain)) / 2;
            }
            best_shape = evidence > best ? shape : best_shape;
            best_variance = evidence > best ? variance : best_variance;
            best = fmax(best, evidence);
        }
    }
    for (double *track = tracks; track < tracks + (ptrdiff_t)count * frames; track += frames) {
        for (int mode = 0; mode < frames; mode++)
            by_mode[mode] = along_mode(priors, best_shape, mode, track) * best_variance /
                            (1 + best_variance * fmax(0, priors->strengths[best_shape][mode]));
        for (int frame = 0; frame < frames; frame++) {
            track[frame] = 0;
            for (int mode = 0; mode < frames; mode++)
                track[frame] += priors->modes[best_shape][frame * frames + mode] * by_mode[mode];
        }
    }
}
