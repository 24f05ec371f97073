#include "common/defocus/picture.h"

#include "common/defocus/tuning.h"

/* The picture reaches this many times the last frequency that fits, and a ring has at least this
 * many pixels. */
#define PAST_THE_FIT 1.2
#define LEAST_RING_PIXELS 3.5
/* In standard deviations of its neighbourhood in frequency: the excess that is drawn as white. */
#define WHITE_EXCESS 2.2
enum { SCALED_BANDS = 24 };

static double picture_reach(const Excess *excess, const Defocus *defocus, double resolution,
                            int side) {
    double reach = fmin(excess->nyquist, SCAN_TOP);
    if (!defocus)
        return fmin(reach, SCORED_TO);
    return fmin(fmin(reach, PAST_THE_FIT / resolution),
                sqrt(M_PI * side / (4 * LEAST_RING_PIXELS * defocus->mean)));
}

/* Spreads each coefficient, and its opposite, over the pixels near it by a tent. */
static void spread_excess(const Excess *excess, double reach, Grid *picture, float *weights) {
    int side = picture->size[0];
    double scale = side / (2 * reach), width = 1.5 * fmax(1, scale / excess->span);
    Box whole = grid_centred_box(picture);
    for (int i = 0, end = excess_count_below(excess, 2 * square(reach)); i < end; i++) {
        const Coefficient *at = &excess->coefficients[i];
        double x = scale * sqrt(fmax(0, at->squared + at->along) / 2),
               y = copysign(scale * sqrt(fmax(0, at->squared - at->along) / 2), at->across);
        for (int sign = -1; sign <= 1; sign += 2) {
            Box near = box_intersection(
                whole,
                box_grown((Box){{(int)lround(sign * x), (int)lround(sign * y), 0}, {1, 1, 1}}, 2,
                          (int)ceil(width)));
            FOR_EACH_POINT (pixel, near) {
                float weight =
                    (float)fmax(0, width - hypot(pixel[0] - sign * x, pixel[1] - sign * y));
                picture->values[box_index(&whole, pixel)] += weight * at->excess;
                weights[box_index(&whole, pixel)] += weight;
            }
        }
    }
    for (size_t i = 0; i < volume_of(picture->size); i++)
        picture->values[i] = weights[i] > 0 ? picture->values[i] / weights[i] : 0;
}

static bool is_lower_left(const int pixel[3]) {
    return pixel[0] <= 0 && pixel[1] > 0;
}

static int band_of(const Grid *picture, bool has_profile, const int pixel[3]) {
    return 2 * (int)(point_norm(pixel) * SCALED_BANDS / picture->size[0]) +
           (has_profile && is_lower_left(pixel));
}

static void scale_bands(Grid *picture, bool has_profile) {
    double squares[2 * SCALED_BANDS] = {0}, counts[2 * SCALED_BANDS] = {0};
    Box whole = grid_centred_box(picture);
    FOR_EACH_POINT (pixel, whole) {
        squares[band_of(picture, has_profile, pixel)] +=
            square(picture->values[box_index(&whole, pixel)]);
        counts[band_of(picture, has_profile, pixel)]++;
    }
    FOR_EACH_POINT (pixel, whole) {
        int band = band_of(picture, has_profile, pixel);
        float *value = &picture->values[box_index(&whole, pixel)];
        *value = (float)fmax(
            -1, fmin(1, *value / (WHITE_EXCESS * sqrt(1e-30 + squares[band] / counts[band]))));
    }
}

static double phase_of_pixel(const Excess *excess, const Defocus *defocus, double step,
                             const int pixel[3]) {
    double x = step * pixel[0], y = step * pixel[1];
    return phase_at(
        &excess->fixed, defocus,
        &(Coefficient){(float)(x * x + y * y), (float)(x * x - y * y), (float)(2 * x * y), 0, 0});
}

/* Over a quarter of a ring. */
static float profile_near(const Profile *profile, double phase) {
    double total = 0, count = 0;
    int middle = (int)fmax(0, fmin(PHASE_BINS, phase * BINS_PER_RING / M_PI + 0.5));
    for (int i = max_int(profile->first, middle - BINS_PER_RING / 8);
         i < min_int(profile->end, middle + BINS_PER_RING / 8); i++) {
        total += bin_relief(&profile->bins[i]);
        count += bin_count(&profile->bins[i]);
    }
    return (float)(total / fmax(1, count));
}

bool draw_spectrum(const Excess *excess, const Defocus *defocus, const Profile *profile,
                   double resolution, Grid *picture) {
    Pool pool = {0};
    float *weights = POOL_NEW(&pool, float, volume_of(picture->size));
    if (!weights)
        return false;
    double reach = picture_reach(excess, defocus, resolution, picture->size[0]),
           step = 2 * reach / picture->size[0];
    spread_excess(excess, reach, picture, weights);
    pool_free(&pool);
    Box whole = grid_centred_box(picture);
    FOR_EACH_POINT (pixel, whole)
        if (defocus && is_lower_left(pixel))
            picture->values[box_index(&whole, pixel)] =
                profile_near(profile, phase_of_pixel(excess, defocus, step, pixel));
    scale_bands(picture, defocus != NULL);
    FOR_EACH_POINT (pixel, whole)
        if (defocus && pixel[0] > 0)
            picture->values[box_index(&whole, pixel)] =
                (float)-cos(2 * phase_of_pixel(excess, defocus, step, pixel));
    return true;
}
