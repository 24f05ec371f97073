#include "common/core/base/linear.h"
#include "common/core/geometry/warp.h"
#include "common/core/transfer/transform.h"
#include "common/motion/motion.h"

#include <string.h>

/* The weights of the frames are sums of so many functions of time, each times one of the frequency.
 * So only that many sums are transformed. Four are within a per cent for 100 electrons. */
enum { DOSE_RANK = 4, SAMPLED_RINGS = 4, STRIP_BLOCKS = 2 };

typedef struct {
    int rank;
    float by_frame[DOSE_RANK][MOST_FRAMES], by_ring[DOSE_RANK][RINGS];
} DoseWeights;

/* Their squares add up to those of a plain sum. */
static void weights_at(const Dose *dose, int frames, int ring, double *weights) {
    double squares = 1e-300;
    for (int frame = 0; frame < frames; frame++)
        squares += square(weights[frame] = signal_left(dose, frame, ring_frequency(ring)));
    for (int frame = 0; frame < frames; frame++)
        weights[frame] *= sqrt(frames / squares);
}

static bool factor_weights(const Dose *dose, int frames, Pool *pool, DoseWeights *factors) {
    double weights[MOST_FRAMES] = {0}, values[MOST_FRAMES],
           *products = POOL_NEW(pool, double, (2 * frames * frames));
    if (!products)
        return false;
    double *vectors = products + (ptrdiff_t)frames * frames;
    for (int ring = 0; ring <= ring_of(M_SQRT1_2); ring += SAMPLED_RINGS) {
        weights_at(dose, frames, ring, weights);
        for (int i = 0; i < frames * frames; i++)
            products[i] += weights[i / frames] * weights[i % frames];
    }
    if (!symmetric_eigen(frames, products, values, vectors))
        return false;
    factors->rank = dose->per_frame > 0 ? min_int(DOSE_RANK, frames) : 1;
    for (int ring = 0; ring < RINGS; ring++) {
        weights_at(dose, frames, ring, weights);
        for (int part = 0; part < factors->rank; part++)
            for (int frame = 0; frame < frames; frame++) {
                factors->by_frame[part][frame] =
                    dose->per_frame > 0 ? (float)vectors[frame * frames + part] : 1;
                factors->by_ring[part][ring] +=
                    (float)(weights[frame] * vectors[frame * frames + part]);
            }
    }
    return true;
}

typedef struct {
    const Movie *movie;
    const Motion *motion;
    DoseWeights weights;
    float *sums[DOSE_RANK];
} Summing;

/* The place in the frame of a block's first pixel, by the shift at its middle. */
static void place_block(const Summing *summing, int frame, const int start[2], double corner[2]) {
    const int *size = summing->movie->size;
    motion_at(summing->motion, frame, (start[0] + WARP_BLOCK / 2.0) / size[0] - 0.5,
              (start[1] + WARP_BLOCK / 2.0) / size[1] - 0.5, corner);
    for (int axis = 0; axis < 2; axis++)
        corner[axis] = start[axis] + fmax(-size[axis], fmin(size[axis], corner[axis]));
}

/* The rows of a frame that a strip needs. */
static Box rows_needed(const Summing *summing, int frame, int top, int bottom) {
    const int *size = summing->movie->size;
    double low = INFINITY, high = -INFINITY, corner[2];
    for (int y = top; y < bottom; y += WARP_BLOCK)
        for (int x = 0; x < size[0]; x += WARP_BLOCK) {
            place_block(summing, frame, (int[]){x, y}, corner);
            low = fmin(low, corner[1] - WARP_TAPS / 2.0);
            high = fmax(high, corner[1] + WARP_BLOCK + WARP_TAPS / 2.0);
        }
    int first = size[1], last = 0;
    for (int row = (int)floor(low); row <= high; row++) {
        first = min_int(first, mirrored(row, size[1]));
        last = max_int(last, mirrored(row, size[1]));
    }
    return (Box){{0, first, 0}, {size[0], last + 1 - first, 1}};
}

static void add_block(const Summing *summing, int frame, const int start[2],
                      float block[WARP_BLOCK][WARP_BLOCK]) {
    const Movie *movie = summing->movie;
    int width = min_int(WARP_BLOCK, movie->size[0] - start[0]),
        height = min_int(WARP_BLOCK, movie->size[1] - start[1]);
    for (int part = 0; part < summing->weights.rank; part++) {
        float weight = summing->weights.by_frame[part][frame], level = movie->level;
        for (int y = 0; y < height; y++) {
            float *restrict row =
                summing->sums[part] + (size_t)(start[1] + y) * movie->size[0] + start[0];
            for (int x = 0; x < width; x++)
                row[x] += weight * (block[y][x] - level);
        }
    }
}

static bool sum_strip(const Summing *summing, int top, Buffer *rows) {
    const Movie *movie = summing->movie;
    int bottom = min_int(movie->size[1], top + STRIP_BLOCKS * WARP_BLOCK);
    for (int frame = 0; frame < movie->frames; frame++) {
        Box held = rows_needed(summing, frame, top, bottom);
        if (!buffer_reserve(rows, volume_of(held.size), sizeof(float)) ||
            !movie_rows(movie, frame, held.lo[1], held.size[1], rows->data))
            return false;
        for (int y = top; y < bottom; y += WARP_BLOCK)
            for (int x = 0; x < movie->size[0]; x += WARP_BLOCK) {
                double corner[2];
                float block[WARP_BLOCK][WARP_BLOCK];
                place_block(summing, frame, (int[]){x, y}, corner);
                warp_block(rows->data, held, movie->size[1], corner, block);
                add_block(summing, frame, (int[]){x, y}, block);
            }
    }
    return true;
}

static bool join_sums(const Summing *summing, float *sum) {
    Transform transform = {0};
    bool ok = transform_reshape(&transform, 2, summing->movie->size, (Wedge){0});
    for (int part = 0; part < summing->weights.rank && ok; part++) {
        transform_forward(&transform, summing->sums[part], transform.spectrum[0]);
        for (size_t i = 0; i < transform.count; i++)
            transform.spectrum[1][i] +=
                summing->weights.by_ring[part][transform.ring[i]] * transform.spectrum[0][i];
    }
    if (ok)
        transform_back(&transform, transform.spectrum[1], NULL, sum);
    transform_free(&transform);
    return ok;
}

bool sum_aligned(const Movie *movie, const Dose *dose, const Motion *motion, int threads,
                 float *sum) {
    Pool pool = {0};
    size_t pixels = volume_of(movie->size);
    Summing *summing = POOL_NEW(&pool, Summing, 1);
    bool ok = summing && factor_weights(dose, movie->frames, &pool, &summing->weights);
    for (int part = 0; ok && part < summing->weights.rank; part++)
        ok = (summing->sums[part] = part ? POOL_NEW(&pool, float, pixels)
                                         : memset(sum, 0, pixels * sizeof *sum)) != NULL;
    TeamFailure failure = {0};
    if (ok) {
        summing->movie = movie;
        summing->motion = motion;
#pragma omp parallel for schedule(dynamic) num_threads(threads)
        for (int top = 0; top < movie->size[1]; top += STRIP_BLOCKS * WARP_BLOCK) {
            Buffer rows = {0};
            team_check(&failure, sum_strip(summing, top, &rows));
            buffer_free(&rows);
        }
    }
    ok = ok && team_succeeded(&failure) && (dose->per_frame == 0 || join_sums(summing, sum));
    for (size_t i = 0; i < pixels && ok; i++)
        sum[i] += (float)movie->frames * movie->level;
    pool_free(&pool);
    return ok;
}
