#include "common/compare/metrics.h"

#include "common/geometry/fourier.h"

enum { SSIM_HALF_WINDOW = 3 };
#define TAPER_PIXELS 3.0

/* Sums of 1, a, b, a a, a b and b b. */
typedef struct {
    double count, a, b, aa, ab, bb;
} PairSums;

static PairSums pair_sums(const Grid *first, const Grid *second, Box part, double radius) {
    Box box = grid_centred_box(first);
    PairSums sums = {0};
    part = box_intersection(part, box);
    FOR_EACH_ROW (start, part) {
        double room = square(radius) - square(start[1]) - square(start[2]);
        size_t index = box_index(&box, start);
        for (int x = start[0]; x < start[0] + part.size[0]; x++, index++) {
            double a = first->values[index], b = second->values[index];
            if (x * x <= room)
                sums = (PairSums){sums.count + 1,  sums.a + a,      sums.b + b,
                                  sums.aa + a * a, sums.ab + a * b, sums.bb + b * b};
        }
    }
    return sums;
}

double normalised_error(const Grid *reference, const Grid *signal, double radius) {
    PairSums sums = pair_sums(reference, signal, grid_centred_box(reference), radius);
    return fmax(0, sums.aa - 2 * sums.ab + sums.bb) / sums.aa;
}

double structural_similarity(const Grid *reference, const Grid *signal, double radius) {
    Box box = grid_centred_box(reference);
    double low = INFINITY, high = -INFINITY, total = 0, windows = 0;
    FOR_EACH_POINT (pixel, box)
        if (point_norm(pixel) <= radius) {
            low = fmin(low, reference->values[box_index(&box, pixel)]);
            high = fmax(high, reference->values[box_index(&box, pixel)]);
        }
    double c1 = square(0.01 * (high - low)), c2 = square(0.03 * (high - low));
    FOR_EACH_POINT (pixel, box) {
        if (point_norm(pixel) > radius)
            continue;
        Box window = box_grown((Box){{pixel[0], pixel[1], pixel[2]}, {1, 1, 1}}, reference->dim,
                               SSIM_HALF_WINDOW);
        PairSums sums = pair_sums(reference, signal, window, radius);
        double a = sums.a / sums.count, b = sums.b / sums.count;
        double variances = (sums.aa + sums.bb) / sums.count - a * a - b * b;
        total += (2 * a * b + c1) * (2 * (sums.ab / sums.count - a * b) + c2) /
                 ((a * a + b * b + c1) * (variances + c2));
        windows++;
    }
    return total / windows;
}

static void tapered_spectrum(const Grid *grid, double mean, double radius,
                             float complex *spectrum) {
    Box box = grid_centred_box(grid);
    FOR_EACH_POINT (pixel, box) {
        double depth = fmax(0, fmin(1, (radius - point_norm(pixel)) / TAPER_PIXELS));
        size_t index = box_index(&box, pixel);
        spectrum[index] = (float)(square(sin(M_PI / 2 * depth)) * (grid->values[index] - mean));
    }
    fourier_transform(grid->size, spectrum, FFTW_FORWARD);
}

bool fourier_correlation(const Grid *reference, const Grid *signal, double radius, double *curve) {
    Box box = box_of_size(reference->size);
    int side = box.size[0], shells = side / 2 + 1;
    Pool pool = {0};
    float complex *first = POOL_NEW(&pool, float complex, volume_of(box.size));
    float complex *second = POOL_NEW(&pool, float complex, volume_of(box.size));
    PairSums *sums = POOL_NEW(&pool, PairSums, side);
    bool ok = !pool.failed;
    if (ok) {
        PairSums means = pair_sums(reference, signal, grid_centred_box(reference), radius);
        tapered_spectrum(reference, means.a / means.count, radius, first);
        tapered_spectrum(signal, means.b / means.count, radius, second);
        FOR_EACH_POINT (k, box) {
            int folded[3] = {min_int(k[0], side - k[0]), min_int(k[1], side - k[1]),
                             min_int(k[2], side - k[2])};
            double complex a = first[box_index(&box, k)], b = second[box_index(&box, k)];
            PairSums *shell = &sums[lround(point_norm(folded))];
            shell->aa += creal(a * conj(a));
            shell->ab += creal(a * conj(b));
            shell->bb += creal(b * conj(b));
        }
        curve[0] = 1;
        for (int shell = 1; shell < shells; shell++)
            curve[shell] =
                sums[shell].ab == 0 ? 0 : sums[shell].ab / sqrt(sums[shell].aa * sums[shell].bb);
    }
    pool_free(&pool);
    return ok;
}

double resolution_at(const double *curve, int side, double threshold) {
    for (int shell = 1; shell <= side / 2; shell++)
        if (curve[shell] < threshold)
            return side / (shell - (threshold - curve[shell]) / (curve[shell - 1] - curve[shell]));
    return 2;
}

void fit_scale(const Grid *reference, Grid *signal, double radius) {
    PairSums sums = pair_sums(reference, signal, grid_centred_box(reference), radius);
    double gain = fmax(0, sums.ab - sums.a * sums.b / sums.count) /
                  fmax(sums.bb - sums.b * sums.b / sums.count, 1e-300);
    for (size_t i = 0; i < volume_of(signal->size); i++)
        signal->values[i] =
            (float)(gain * (signal->values[i] - sums.b / sums.count) + sums.a / sums.count);
}
