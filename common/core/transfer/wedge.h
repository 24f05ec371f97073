/* What a tilt series measures. */
#pragma once
#include <math.h>
#include <stdbool.h>

/* A zeroed Wedge misses nothing. */
typedef struct {
    double low, high; /* the range of atan(k.beam / k.across), in degrees */
    /* Unit vectors at right angles to the tilt axis. Zeros stand for x and z, so that it is y. */
    double across[3], beam[3];
} Wedge;

static inline bool wedge_is_set(Wedge wedge) {
    return wedge.low < wedge.high;
}

static inline bool wedge_is_turned(Wedge wedge) {
    return wedge.beam[0] != 0 || wedge.beam[1] != 0 || wedge.beam[2] != 0;
}

/* Those of the planes that the first and the last tilt measure. */
typedef struct {
    double at[2][3];
} WedgeNormals;

static inline WedgeNormals wedge_normals(Wedge wedge) {
    WedgeNormals normals = {0};
    if (!wedge_is_turned(wedge))
        wedge.across[0] = wedge.beam[2] = 1;
    for (int i = 0; i < 6 && wedge_is_set(wedge); i++) {
        double tilt = (i < 3 ? wedge.low : wedge.high) * M_PI / 180;
        normals.at[i / 3][i % 3] = cos(tilt) * wedge.beam[i % 3] - sin(tilt) * wedge.across[i % 3];
    }
    return normals;
}

/* A frequency is measured when it lies on opposite sides of those planes, or in one. */
static inline bool wedge_measures(const WedgeNormals *normals, const double k[3]) {
    const double *first = normals->at[0], *last = normals->at[1];
    return (first[0] * k[0] + first[1] * k[1] + first[2] * k[2]) *
               (last[0] * k[0] + last[1] * k[1] + last[2] * k[2]) <=
           1e-14;
}
