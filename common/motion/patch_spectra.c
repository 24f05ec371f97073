#include "common/motion/patch_spectra.h"

#include "common/core/transfer/transform.h"

#include <stdlib.h>
#include <string.h>

/* In angstroms: the side of a patch, and the finest period that is used. Beyond that, a frame holds
 * little signal. */
#define PATCH_SPAN 280.0
#define FINEST_PERIOD 4.0
/* In cycles a pixel. */
#define HIGHEST_FREQUENCY 0.36
/* All the spectra hold at most so many complex numbers. */
#define MOST_POINTS 4e7
enum { LEAST_PATCH_SIDE = 64, MOST_ALONG = 16 };
/* The lowest rings hold the illumination, which does not move. */
enum { FIRST_RING = 3 };
/* The share of a frame's power that is taken for noise, however clear it is. */
#define LEAST_NOISE 0.1
/* In deviations of its map: a peak that noise does not make. */
#define CLEAR_PEAK 5.0

static int patch_start(const PatchSpectra *spectra, const Movie *movie, int axis, int index) {
    int room = movie->size[axis] - spectra->side;
    return spectra->counts[axis] > 1 ? (int)((int64_t)index * room / (spectra->counts[axis] - 1))
                                     : room / 2;
}

static int row_length(int band, int ky) {
    return ky && abs(ky) < band ? (int)sqrt(square(band) - square(ky)) : 0;
}

static void lay_out(PatchSpectra *spectra, const Movie *movie, double pixel_size) {
    int shorter = min_int(movie->size[0], movie->size[1]),
        longer = max_int(movie->size[0], movie->size[1]);
    int side = (int)fmin(fmin(MOST_PATCH_SIDE, shorter),
                         fmax(fmax(LEAST_PATCH_SIDE, (double)longer / MOST_ALONG),
                              fmin(PATCH_SPAN / pixel_size, shorter / 3.0)));
    side = fast_size(side, false) <= min_int(shorter, MOST_PATCH_SIDE) ? fast_size(side, false)
                                                                       : side / 2 * 2;
    spectra->side = side;
    for (int axis = 0; axis < 2; axis++)
        spectra->counts[axis] =
            min_int(MOST_ALONG, max_int(1, (int)lround((double)movie->size[axis] / side)));
    spectra->patches = spectra->counts[0] * spectra->counts[1];
    for (int patch = 0; patch < spectra->patches; patch++)
        for (int axis = 0; axis < 2; axis++)
            spectra->middles[patch][axis] =
                (patch_start(spectra, movie, axis,
                             axis ? patch / spectra->counts[0] : patch % spectra->counts[0]) +
                 side / 2.0) /
                    movie->size[axis] -
                0.5;
    spectra->reach = max_int(
        2 * FIRST_RING, (int)fmin(side * fmin(HIGHEST_FREQUENCY, pixel_size / FINEST_PERIOD),
                                  sqrt(2 / M_PI * MOST_POINTS / spectra->patches / movie->frames)));
    for (int row = 0; row <= 2 * spectra->reach; row++)
        spectra->starts[row + 1] =
            spectra->starts[row] + row_length(spectra->reach, row - spectra->reach);
    spectra->points = spectra->starts[2 * spectra->reach + 1];
}

static float *values_of(const PatchSpectra *spectra, int patch, int frame) {
    return spectra->values + ((size_t)patch * spectra->frames + frame) * 2 * spectra->points;
}

/* A patch's edges only add power on the axes, which are not kept. */
static void transform_patch(const PatchSpectra *spectra, const Transform *transform,
                            const float *corner, int width, float level, float *out) {
    int side = spectra->side;
    for (int y = 0; y < side; y++)
        for (int x = 0; x < side; x++)
            transform->values[0][y * side + x] = corner[(size_t)y * width + x] - level;
    transform_forward(transform, transform->values[0], transform->spectrum[0]);
    for (int row = 0; row <= 2 * spectra->reach; row++) {
        const float complex *from =
            transform->spectrum[0] + (size_t)wrap(row - spectra->reach, side) * (side / 2 + 1) + 1;
        for (int i = spectra->starts[row]; i < spectra->starts[row + 1]; i++, from++) {
            out[i] = crealf(*from);
            out[spectra->points + i] = cimagf(*from);
        }
    }
}

static bool transform_frames(const PatchSpectra *spectra, const Movie *movie) {
    TeamFailure failure = {0};
#pragma omp parallel num_threads(spectra->threads)
    {
        Transform transform = {0};
        Buffer rows = {0};
        bool ok = transform_make_cube(&transform, 2, spectra->side) &&
                  buffer_reserve(&rows, (size_t)spectra->side * movie->size[0], sizeof(float));
#pragma omp for schedule(dynamic)
        for (int job = 0; job < spectra->frames * spectra->counts[1]; job++) {
            int frame = job % spectra->frames, row = job / spectra->frames;
            ok = ok && movie_rows(movie, frame, patch_start(spectra, movie, 1, row), spectra->side,
                                  rows.data);
            for (int column = 0; column < spectra->counts[0] && ok; column++)
                transform_patch(spectra, &transform,
                                (const float *)rows.data + patch_start(spectra, movie, 0, column),
                                movie->size[0], movie->level,
                                values_of(spectra, row * spectra->counts[0] + column, frame));
        }
        team_check(&failure, ok);
        transform_free(&transform);
        buffer_free(&rows);
    }
    return team_succeeded(&failure);
}

static double *left_of(const PatchSpectra *spectra, int frame) {
    return spectra->left + (size_t)frame * (spectra->reach + 1);
}

/* `room` has a float for each point. */
static void weigh_frames(PatchSpectra *spectra, float *room) {
    int points = spectra->points;
    double noise[MOST_PATCH_SIDE] = {0};
    for (int frame = 0; frame < spectra->frames; frame++) {
        memset(room, 0, (size_t)points * sizeof *room);
        for (int patch = 0; patch < spectra->patches; patch++) {
            const float *values = values_of(spectra, patch, frame);
            for (int i = 0; i < points; i++)
                room[i] += values[i] * values[i] + values[points + i] * values[points + i];
        }
        for (int i = 0; i < points; i++) {
            int ring = spectra->rings[i];
            noise[ring] += room[i] / (spectra->ring_points[ring] * spectra->frames);
            spectra->own_power[ring] += room[i] * square(left_of(spectra, frame)[ring]);
        }
    }
    for (int ring = 0; ring <= spectra->reach; ring++)
        spectra->own_power[ring] /= noise[ring] += 1e-30;
    for (int frame = 0; frame < spectra->frames; frame++) {
        for (int i = 0; i < points; i++)
            room[i] = (float)(left_of(spectra, frame)[spectra->rings[i]] /
                              sqrt(noise[spectra->rings[i]]));
        for (int part = 0; part < 2 * spectra->patches; part++) {
            float *values = values_of(spectra, part / 2, frame) + (ptrdiff_t)(part % 2) * points;
            for (int i = 0; i < points; i++)
                values[i] *= room[i];
        }
    }
}

bool spectra_measure(PatchSpectra *spectra, const Movie *movie, const Dose *dose, int threads) {
    spectra->frames = movie->frames;
    spectra->threads = threads;
    lay_out(spectra, movie, dose->pixel_size);
    Pool *pool = &spectra->pool;
    spectra->rings = POOL_NEW(pool, uint16_t, spectra->points);
    spectra->left = POOL_NEW(pool, double, (movie->frames * (spectra->reach + 1)));
    spectra->values = pool_alloc_hot(
        pool, (size_t)spectra->patches * movie->frames * 2 * spectra->points, sizeof(float));
    float *room = POOL_NEW(pool, float, spectra->points);
    if (pool->failed || !transform_frames(spectra, movie))
        return false;
    for (int row = 0; row <= 2 * spectra->reach; row++)
        for (int i = spectra->starts[row]; i < spectra->starts[row + 1]; i++) {
            spectra->rings[i] =
                (uint16_t)lround(hypot(i - spectra->starts[row] + 1, row - spectra->reach));
            spectra->ring_points[spectra->rings[i]] += spectra->patches;
        }
    for (int frame = 0; frame < movie->frames; frame++)
        for (int ring = FIRST_RING; ring <= spectra->reach; ring++)
            left_of(spectra, frame)[ring] = signal_left(dose, frame, (double)ring / spectra->side);
    weigh_frames(spectra, room);
    return true;
}

/* The factors that shift a spectrum back, along x and along y. */
typedef struct {
    float re[2][MOST_PATCH_SIDE / 2], im[2][MOST_PATCH_SIDE / 2];
} Ramp;

static void set_ramp(const PatchSpectra *spectra, int band, const double shift[2], Ramp *ramp) {
    for (int axis = 0; axis < 2; axis++) {
        double angle = 2 * M_PI * shift[axis] / spectra->side, cosine = cos(angle),
               sine = sin(angle), re = 1, im = 0;
        for (int k = 0; k <= band; k++) {
            double next = re * cosine - im * sine;
            ramp->re[axis][k] = (float)re;
            ramp->im[axis][k] = (float)im;
            im = re * sine + im * cosine;
            re = next;
        }
    }
}

/* Adds a frame, shifted back, to `sum`; and keeps it in `moved`. Both are laid out as the values.
 */
static void add_moved(const PatchSpectra *spectra, int band, const float *values,
                      const double shift[2], float *restrict moved, float *restrict sum) {
    Ramp ramp = {0};
    set_ramp(spectra, band, shift, &ramp);
    int points = spectra->points;
    for (int ky = 1 - band; ky < band; ky++) {
        int first = spectra->starts[ky + spectra->reach], length = row_length(band, ky);
        float down_re = ramp.re[1][abs(ky)], down_im = (ky < 0 ? -1.F : 1.F) * ramp.im[1][abs(ky)];
#pragma omp simd
        for (int x = 0; x < length; x++) {
            float re = ramp.re[0][x + 1] * down_re - ramp.im[0][x + 1] * down_im,
                  im = ramp.re[0][x + 1] * down_im + ramp.im[0][x + 1] * down_re,
                  own_re = values[first + x], own_im = values[points + first + x];
            sum[first + x] += moved[first + x] = own_re * re - own_im * im;
            sum[points + first + x] += moved[points + first + x] = own_re * im + own_im * re;
        }
    }
}

/* `moved` has room for every frame, and then for their sum, which it gives. */
static float *sum_patch(const PatchSpectra *spectra, int band, int patch, const double *shifts,
                        float *moved) {
    size_t size = (size_t)2 * spectra->points;
    float *sum = memset(moved + spectra->frames * size, 0, size * sizeof *sum);
    for (int frame = 0; frame < spectra->frames; frame++)
        add_moved(spectra, band, values_of(spectra, patch, frame), shifts + (ptrdiff_t)2 * frame,
                  moved + frame * size, sum);
    return sum;
}

/* The sums of d^2 and of d^4. */
static void sum_left(const PatchSpectra *spectra, int ring, double sums[2]) {
    sums[0] = sums[1] = 1e-100;
    for (int frame = 0; frame < spectra->frames; frame++) {
        sums[0] += square(left_of(spectra, frame)[ring]);
        sums[1] += square(square(left_of(spectra, frame)[ring]));
    }
}

static double weight_of(const PatchSpectra *spectra, int ring) {
    double sums[2], noise = fmax(LEAST_NOISE, 1 - spectra->signal[ring]),
                    signal = spectra->signal[ring] / noise;
    sum_left(spectra, ring, sums);
    return signal / (1 + signal * sums[0]) / noise;
}

/* What the sum has beyond the frames' own power is the specimen's. The last ring of a band is cut.
 */
static void set_signal(PatchSpectra *spectra, int band, const double *powers) {
    double total = 0, variance = 1e-300;
    for (int ring = FIRST_RING; ring < band; ring++) {
        double sums[2];
        sum_left(spectra, ring, sums);
        double pairs = spectra->ring_points[ring] * (square(sums[0]) - sums[1]) + 1e-100,
               shared = powers[ring] - spectra->own_power[ring], weight = 1 / (sums[0] * ring);
        spectra->signal[ring] = fmax(0, shared / pairs);
        total += weight * shared;
        variance += square(weight) * pairs;
    }
    spectra->likeness = total / sqrt(variance);
}

static void set_slopes(const PatchSpectra *spectra, int band, const float *weights, float *moved,
                       double *slopes) {
    int points = spectra->points;
    float *sum = moved + (size_t)spectra->frames * 2 * points;
    for (int i = 0; i < 2 * points; i++)
        sum[i] *= weights[i < points ? i : i - points];
    for (int frame = 0; frame < spectra->frames;
         frame++, moved += (ptrdiff_t)2 * points, slopes += 2) {
        slopes[0] = slopes[1] = 0;
        for (int ky = 1 - band; ky < band; ky++) {
            int first = spectra->starts[ky + spectra->reach], length = row_length(band, ky);
            float total = 0, along = 0;
#pragma omp simd reduction(+ : total, along)
            for (int x = 0; x < length; x++) {
                float own = moved[first + x] * sum[points + first + x] -
                            moved[points + first + x] * sum[first + x];
                total += own;
                along += own * (float)(x + 1);
            }
            slopes[0] += 4 * M_PI * along / spectra->side;
            slopes[1] += 4 * M_PI * ky * total / spectra->side;
        }
    }
}

/* With `weights`, it sets the slopes too. Each patch has its own powers, so that threads do not
 * change their rounding. */
static bool visit_patches(PatchSpectra *spectra, int band, const double *shifts,
                          const float *weights, double *slopes) {
    Pool pool = {0};
    double(*powers)[MOST_PATCH_SIDE] = pool_alloc(&pool, (size_t)spectra->patches, sizeof *powers);
    if (!powers)
        return false;
    TeamFailure failure = {0};
#pragma omp parallel num_threads(spectra->threads)
    {
        Buffer moved = {0};
        bool ok = buffer_reserve(&moved, (size_t)(spectra->frames + 1) * 2 * spectra->points,
                                 sizeof(float));
#pragma omp for schedule(dynamic)
        for (int patch = 0; patch < spectra->patches; patch++) {
            size_t first = (size_t)patch * spectra->frames * 2;
            const float *sum =
                ok ? sum_patch(spectra, band, patch, shifts + first, moved.data) : NULL;
            for (int i = 0; sum && i < spectra->points; i++)
                powers[patch][spectra->rings[i]] +=
                    sum[i] * sum[i] + sum[spectra->points + i] * sum[spectra->points + i];
            if (sum && weights)
                set_slopes(spectra, band, weights, moved.data, slopes + first);
        }
        team_check(&failure, ok);
        buffer_free(&moved);
    }
    for (int patch = 1; patch < spectra->patches; patch++)
        for (int ring = 0; ring < band; ring++)
            powers[0][ring] += powers[patch][ring];
    if (!weights)
        set_signal(spectra, band, *powers);
    pool_free(&pool);
    return team_succeeded(&failure);
}

bool spectra_weigh(PatchSpectra *spectra, int band, const double *shifts, double *slopes) {
    Buffer weights = {0};
    bool ok = visit_patches(spectra, band, shifts, NULL, NULL) &&
              buffer_reserve(&weights, (size_t)spectra->points, sizeof(float));
    float by_ring[MOST_PATCH_SIDE] = {0};
    for (int ring = FIRST_RING; ring < band; ring++)
        by_ring[ring] = (float)weight_of(spectra, ring);
    for (int i = 0; i < spectra->points && ok; i++)
        ((float *)weights.data)[i] = by_ring[spectra->rings[i]];
    ok = ok && (!slopes || visit_patches(spectra, band, shifts, weights.data, slopes));
    buffer_free(&weights);
    return ok;
}

void spectra_curvature(const PatchSpectra *spectra, int band, double *curvature) {
    int frames = spectra->frames;
    memset(curvature, 0, (size_t)frames * frames * sizeof *curvature);
    for (int ring = FIRST_RING; ring < band; ring++) {
        double scale = square(2 * M_PI * ring / spectra->side) * weight_of(spectra, ring) *
                       spectra->signal[ring] * spectra->ring_points[ring] / spectra->patches;
        for (int first = 0; first < frames; first++)
            for (int second = 0; second < frames; second++) {
                double pull =
                    scale * square(left_of(spectra, first)[ring] * left_of(spectra, second)[ring]);
                curvature[first * frames + first] += pull;
                curvature[first * frames + second] -= pull;
            }
    }
}

/* Adds each frame's product with the sum of the others, which falls with the frequency as signal
 * does. */
static void add_products(const PatchSpectra *spectra, int band, const float *moved,
                         float complex *products) {
    int points = spectra->points;
    const float *sum = moved + (size_t)spectra->frames * 2 * points;
    for (int frame = 0; frame < spectra->frames;
         frame++, moved += (ptrdiff_t)2 * points, products += points)
        for (int ky = 1 - band; ky < band; ky++)
            for (int i = spectra->starts[ky + spectra->reach], end = i + row_length(band, ky);
                 i < end; i++) {
                float re = sum[i] - moved[i], im = sum[points + i] - moved[points + i];
                products[i] += moved[i] * re + moved[points + i] * im +
                               I * (moved[points + i] * re - moved[i] * im);
            }
}

/* False unless it is clear. */
static bool find_peak(const PatchSpectra *spectra, const Transform *transform,
                      const float complex *products, double peak[2]) {
    int side = spectra->side;
    memset(transform->spectrum[0], 0, transform->count * sizeof(float complex));
    for (int row = 0; row <= 2 * spectra->reach; row++)
        for (int i = spectra->starts[row]; i < spectra->starts[row + 1]; i++)
            transform->spectrum[0][wrap(row - spectra->reach, side) * (side / 2 + 1) + 1 + i -
                                   spectra->starts[row]] = products[i] / sqrtf(spectra->rings[i]);
    const float *map = transform->values[0];
    transform_back(transform, transform->spectrum[0], NULL, transform->values[0]);
    size_t best = 0;
    for (size_t i = 0; i < transform->pixel_count; i++)
        best = map[i] > map[best] ? i : best;
    peak[0] = side * transform_frequency(transform, 0, (int)(best % (size_t)side));
    peak[1] = side * transform_frequency(transform, 1, (int)(best / (size_t)side));
    return map[best] > CLEAR_PEAK * sqrt(mean_square(map, transform->pixel_count));
}

bool spectra_search(const PatchSpectra *spectra, int band, double (*shifts)[2]) {
    Transform transform = {0};
    bool ok = transform_make_cube(&transform, 2, spectra->side);
    float complex *products =
        POOL_NEW(&transform.pool, float complex, ((size_t)spectra->frames * spectra->points));
    float *moved =
        POOL_NEW(&transform.pool, float, ((size_t)(spectra->frames + 1) * 2 * spectra->points));
    ok = ok && products && moved;
    for (int patch = 0; patch < spectra->patches && ok; patch++) {
        sum_patch(spectra, band, patch, *shifts, moved);
        add_products(spectra, band, moved, products);
    }
    /* A frame with no clear peak goes with the one before it, or at the start with the first that
     * has one. */
    for (int frame = 0, clear = -1; frame < spectra->frames && ok; frame++) {
        double peak[2];
        bool is_clear =
            find_peak(spectra, &transform, products + (size_t)frame * spectra->points, peak);
        for (int axis = 0; axis < 2; axis++) {
            shifts[frame][axis] = is_clear ? shifts[frame][axis] + peak[axis]
                                           : shifts[clear < 0 ? frame : clear][axis];
            for (int earlier = 0; earlier < frame && is_clear && clear < 0; earlier++)
                shifts[earlier][axis] = shifts[frame][axis];
        }
        clear = is_clear ? frame : clear;
    }
    transform_free(&transform);
    return ok;
}
