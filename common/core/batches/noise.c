#include "common/core/batches/noise.h"

#include "common/core/base/limits.h"

/* The share of its variance that a signal may put through either filter: some for its texture,
 * and more for the edge of a small ball, over its radius. */
#define TEXTURE_LEAK 0.08
#define EDGE_LEAK 1.5
/* A molecule that is sampled coarsely puts more through the coarse filter. */
#define COARSE_LEAK 0.25
#define TOLERANCE 0.1

static void measure_row(NoiseSums *sums, const float *row, int length, ptrdiff_t pitch) {
    double values = 0, squares = 0, fine = 0, coarse = 0;
#pragma omp simd reduction(+ : values, squares, fine, coarse)
    for (int x = 0; x < length; x++) {
        values += row[x];
        squares += square(row[x]);
        fine += square(cross_curvature(row + x, 1, pitch));
        coarse += square(cross_curvature(row + x, 2, 2 * pitch));
    }
    noise_add(sums, &(NoiseSums){length, values, squares, fine / 36, coarse / 36});
}

void noise_measure(NoiseSums *sums, const Patches *patches) {
    Box whole = box_of_size(patches->size);
    Box inside = box_intersection(patches->core, box_grown(whole, 2, -2));
    for (int64_t index = 0; index < patches->span.count; index++) {
        const float *pixels = patches_slice(patches, index, 1).values;
        FOR_EACH_ROW (start, inside)
            measure_row(sums, pixels + box_index(&whole, start), inside.size[0], whole.size[0]);
    }
}

void noise_add(NoiseSums *total, const NoiseSums *more) {
    total->pixels += more->pixels;
    total->values += more->values;
    total->squares += more->squares;
    total->fine += more->fine;
    total->coarse += more->coarse;
}

double noise_sigma(const NoiseSums *sums) {
    return sums->pixels > 0 ? sqrt(sums->fine / sums->pixels) : 0;
}

bool noise_check(const NoiseSums *sums, double sigma, double radius) {
    if (sigma == 0 || sums->pixels == 0)
        return true;
    double fine = sums->fine / sums->pixels, coarse = sums->coarse / sums->pixels;
    double variance = sums->squares / sums->pixels - square(sums->values / sums->pixels);
    double leak =
        fmax(TEXTURE_LEAK, EDGE_LEAK / fmax(radius, MIN_RADIUS)) * fmax(0, variance - fine);
    /* Each filter's output is correlated over about four pixels; allow five standard errors. */
    double slack = TOLERANCE + 5 * sqrt(16 / sums->pixels);
    if (coarse > fine * (1 + slack) + fmax(leak, COARSE_LEAK * (variance - fine)) ||
        coarse < fine * (1 - slack))
        return FAIL("the noise is not white (its power is %.3g at the highest frequency and %.3g "
                    "at half of it), so the correction does not hold; whiten or --bin the data",
                    fine, coarse);
    if (fine > square(sigma) * (1 + slack) + leak || fine < square(sigma) * (1 - slack))
        return FAIL("the data show sigma %.3g at the highest frequency, not %.3g: sigma is wrong "
                    "or the noise is not white, so the correction does not hold",
                    sqrt(fine), sigma);
    return true;
}
