#include "common/core/measure/metrics.h"

enum { SSIM_HALF_WINDOW = 3 };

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

void fit_scale(const Grid *reference, Grid *signal, double radius) {
    PairSums sums = pair_sums(reference, signal, grid_centred_box(reference), radius);
    double gain = fmax(0, sums.ab - sums.a * sums.b / sums.count) /
                  fmax(sums.bb - sums.b * sums.b / sums.count, 1e-300);
    for (size_t i = 0; i < volume_of(signal->size); i++)
        signal->values[i] =
            (float)(gain * (signal->values[i] - sums.b / sums.count) + sums.a / sums.count);
}
