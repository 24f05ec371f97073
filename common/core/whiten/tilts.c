#include "common/core/whiten/tilts.h"

#include "common/core/base/linear.h"

#include <gsl/gsl_statistics_double.h>
#include <string.h>

/* From this frequency on, the power is mostly that of the noise, which has no other direction. A
 * shell with less than this share of the power there was filtered away. */
#define LEAST_FREQUENCY 0.15
#define FILTERED_SHARE 0.01
/* The measured directions have the power of this quantile. A direction goes from missing to
 * measured between these shares of it. */
#define MEASURED_QUANTILE 0.75
#define MISSING_SHARE 0.2
#define MEASURED_SHARE 0.8
/* In degrees: a wedge must miss the first on each side, and is known to about the second. */
#define LEAST_MISSING 7.0
#define WEDGE_TOLERANCE 4.0
/* The share of the missing directions that a wedge may leave unexplained. */
#define MOST_MISFIT 0.25

void tilts_add(TiltSums *sums, const Transform *transform, const float complex *spectrum,
               const Spectrum *power) {
    float shells[RINGS];
    spectrum_to_rings(power, NULL, shells);
    int first = ring_of(LEAST_FREQUENCY), last = ring_of(0.5);
    FOR_EACH_POINT (index, transform->frequencies) {
        size_t i = box_index(&transform->frequencies, index);
        int ring = transform->ring[i];
        if (ring < first || ring >= last || !(shells[ring] > FILTERED_SHARE * shells[first]))
            continue;
        double k[3];
        transform_frequencies(transform, index, k);
        int direction = direction_of(k);
        sums->total[direction] +=
            transform->weight[i] * (double)(power_of(spectrum[i]) / shells[ring]);
        sums->count[direction] += transform->weight[i];
    }
}

/* Each direction, with its solid angle as a share of all. */
typedef struct {
    double vector[DIRECTIONS][3], area[DIRECTIONS];
} Cells;

static Cells make_cells(void) {
    Directions directions;
    directions_init(&directions);
    Cells cells;
    double total = 0;
    for (int i = 0; i < DIRECTIONS; i++) {
        for (int axis = 0; axis < 3; axis++)
            cells.vector[i][axis] = directions.axis[axis][i];
        total += cells.area[i] = pow(cells.vector[i][i / (FACE_CELLS * FACE_CELLS)], 3);
    }
    for (int i = 0; i < DIRECTIONS; i++)
        cells.area[i] /= total;
    return cells;
}

/* A small box has no frequency in some cells. */
static int nearest_with_data(const TiltSums *sums, const Cells *cells, int cell) {
    int nearest = cell;
    double best = -1;
    for (int other = 0; other < DIRECTIONS && sums->count[cell] == 0; other++) {
        double closeness = fabs(dot_product(cells->vector[cell], cells->vector[other]));
        if (sums->count[other] > 0 && closeness > best) {
            best = closeness;
            nearest = other;
        }
    }
    return nearest;
}

/* From 0 to 1 for each direction. False unless some are wholly missing. */
static bool find_missing(const TiltSums *sums, const Cells *cells, double missing[DIRECTIONS]) {
    double powers[DIRECTIONS];
    size_t count = 0;
    for (int i = 0; i < DIRECTIONS; i++)
        if (sums->count[i] > 0)
            powers[count++] = sums->total[i] / sums->count[i];
    if (count < DIRECTIONS / 2)
        return false;
    double measured =
        gsl_stats_select(powers, 1, count, (size_t)(MEASURED_QUANTILE * (double)count));
    for (int i = 0; i < DIRECTIONS; i++) {
        int nearest = nearest_with_data(sums, cells, i);
        double share = sums->total[nearest] / sums->count[nearest] / measured;
        missing[i] = fmax(0, fmin(1, (MEASURED_SHARE - share) / (MEASURED_SHARE - MISSING_SHARE)));
    }
    return gsl_stats_select(powers, 1, count, count / 50) < MISSING_SHARE * measured;
}

static void missing_under(Wedge wedge, double missing[DIRECTIONS]) {
    Directions directions;
    directions_init(&directions);
    Rotation none = rotation_identity();
    float measured[DIRECTIONS];
    directions_measured(&directions, wedge, &none, measured);
    for (int i = 0; i < DIRECTIONS; i++)
        missing[i] = wedge_is_set(wedge) ? 1 - measured[i] : 0;
}

/* The share of all directions that the first misses and the second does not. */
static double missing_beyond(const Cells *cells, const double *first, const double *second) {
    double share = 0;
    for (int i = 0; i < DIRECTIONS; i++)
        share += cells->area[i] * fmax(0, first[i] - second[i]);
    return share;
}

/* A tilt axis near y is taken to be y, so that --wedge can say the same. */
static void straighten(Tilts *tilts) {
    Wedge *wedge = &tilts->wedge;
    if (fabs(tilts->axis[1]) < cos(WEDGE_TOLERANCE / 2 * M_PI / 180))
        return;
    double middle = atan(-wedge->beam[0] / wedge->beam[2]) * 180 / M_PI;
    if (fabs(middle) + wedge->high < 90 + WEDGE_TOLERANCE / 2)
        *wedge = (Wedge){.low = fmax(-90, round(middle + wedge->low)),
                         .high = fmin(90, round(middle + wedge->high))};
}

/* The missing directions lie most along the beam and least across it, so the axes of their second
 * moments are those of the wedge. Its angle is in proportion to their share. */
bool tilts_seen(const TiltSums *sums, Tilts *tilts) {
    *tilts = (Tilts){0};
    double missing[DIRECTIONS], fitted[DIRECTIONS], moments[9] = {0}, values[3], vectors[9],
                                                    share = 0;
    Cells cells = make_cells();
    if (!find_missing(sums, &cells, missing))
        return true;
    for (int i = 0; i < DIRECTIONS; i++) {
        share += cells.area[i] * missing[i];
        for (int k = 0; k < 9; k++)
            moments[k] +=
                cells.area[i] * missing[i] * cells.vector[i][k / 3] * cells.vector[i][k % 3];
    }
    if (90 * share < LEAST_MISSING)
        return true;
    if (!symmetric_eigen(3, moments, values, vectors))
        return false;
    Wedge wedge = {.low = -round(90 * (1 - share)), .high = round(90 * (1 - share))};
    for (ptrdiff_t axis = 0; axis < 3; axis++) {
        wedge.beam[axis] = vectors[3 * axis];
        tilts->axis[axis] = vectors[3 * axis + 1];
        wedge.across[axis] = vectors[3 * axis + 2];
    }
    missing_under(wedge, fitted);
    tilts->has_other_gap = missing_beyond(&cells, missing, fitted) > MOST_MISFIT * share;
    if (!tilts->has_other_gap) {
        tilts->wedge = wedge;
        straighten(tilts);
    }
    return true;
}

bool wedge_covers(Wedge told, Wedge seen) {
    double missing[2][DIRECTIONS];
    missing_under(seen, missing[0]);
    missing_under(told, missing[1]);
    Cells cells = make_cells();
    return 90 * missing_beyond(&cells, missing[0], missing[1]) < WEDGE_TOLERANCE;
}
