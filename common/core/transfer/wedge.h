/* What a tilt series measures. The beam is along z and the tilt axis is y. */
#pragma once
#include <math.h>
#include <stdbool.h>

/* The range of atan(kz / kx), in degrees. A zeroed Wedge misses nothing. */
typedef struct {
    double low, high;
} Wedge;

static inline bool wedge_is_set(Wedge wedge) {
    return wedge.low < wedge.high;
}

/* The angle of a frequency about the tilt axis, from -90 to 90. */
static inline double tilt_of(double kx, double kz) {
    return kx == 0 ? (kz == 0 ? 0 : 90) : atan(kz / kx) * 180 / M_PI;
}

static inline bool wedge_measures(Wedge wedge, double kx, double kz) {
    double tilt = tilt_of(kx, kz);
    return !wedge_is_set(wedge) || (kx == 0 && kz == 0) ||
           (tilt >= wedge.low - 1e-9 && tilt <= wedge.high + 1e-9);
}
