#include "common/core/whiten/tilts.h"

/* From this frequency on, the power is mostly that of the noise, which has no other direction. */
#define LEAST_FREQUENCY 0.25
/* A tilt with less of the power than this is missing; a wedge must miss this many degrees on each
 * side. */
#define MISSING_SHARE 0.2
#define LEAST_MISSING 10.0
#define BIN_DEGREES (180.0 / TILT_BINS)

void tilts_add(TiltSums *sums, const Transform *transform, const float complex *spectrum) {
    Box plane = transform->frequencies;
    plane.size[1] = 1;
    FOR_EACH_POINT (k, plane) {
        double kx = transform_frequency(transform, 0, k[0]),
               kz = transform_frequency(transform, 2, k[2]);
        if (hypot(kx, kz) < LEAST_FREQUENCY || hypot(kx, kz) > 0.5)
            continue;
        int bin = min_int(TILT_BINS - 1, (int)((tilt_of(kx, kz) + 90) / BIN_DEGREES));
        for (int y = 0; y < transform->size[1]; y++)
            sums->total[bin] +=
                power_of(spectrum[box_index(&transform->frequencies, (int[]){k[0], y, k[2]})]);
        sums->count[bin] += transform->size[1];
    }
}

Wedge tilts_seen(const TiltSums *sums) {
    double total = 0, count = 0, edges[2] = {0};
    for (int bin = TILT_BINS * 2 / 5; bin < TILT_BINS * 3 / 5; bin++) {
        total += sums->total[bin];
        count += sums->count[bin];
    }
    if (!(total > 0))
        return (Wedge){0};
    for (int side = 0; side < 2; side++)
        for (int bin = 0; bin < TILT_BINS / 2; bin++) {
            int index = side ? TILT_BINS / 2 + bin : TILT_BINS / 2 - 1 - bin;
            if (sums->count[index] > 0 &&
                sums->total[index] >= MISSING_SHARE * sums->count[index] * total / count)
                edges[side] = (bin + 1) * BIN_DEGREES;
        }
    return edges[0] + edges[1] <= 180 - 2 * LEAST_MISSING ? (Wedge){-edges[0], edges[1]}
                                                          : (Wedge){0};
}
