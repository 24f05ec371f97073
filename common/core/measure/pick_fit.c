#include "common/core/measure/pick_fit.h"

#include <string.h>

/* Coarse pixels in a radius, at least; and the radii over which the background is averaged. */
#define CELLS_PER_RADIUS 3.0
#define BACKGROUND_RADII 2.0
/* In standard deviations. Carbon and ice are cut to this, or they would outweigh the particles. */
#define BRIGHTEST 3.0F
/* The share of the picks that a reading must put within their micrographs. */
#define LEAST_INSIDE 0.9
/* In steps of half a radius. A box's corner lies up to three radii from its middle. */
enum { MOST_SHIFT = 6 };

void remap_pick(const Remapping *remapping, const int size[3], double place[3]) {
    double scale = remapping->scale > 0 ? remapping->scale : 1, given[2] = {place[0], place[1]};
    for (int axis = 0; axis < 2; axis++) {
        double own = scale * given[remapping->swaps ? 1 - axis : axis];
        place[axis] =
            (remapping->flips[axis] ? size[axis] - 1 - own : own) + remapping->shift[axis];
    }
    place[2] *= scale;
}

static void add_turns(PickFit *fit, double scale) {
    for (int turn = 0; turn < 8; turn++)
        fit->readings[fit->reading_count++].remapping =
            (Remapping){scale, turn & 4, {turn & 2, turn & 1}, {0, 0}};
}

/* Pickers work on binned micrographs, and some count in angstroms. */
void pick_fit_init(PickFit *fit, const Remapping *used, double radius, double pixel_size) {
    static const double SCALES[] = {1,  2,  3,  4,      5,      6,      8,
                                    10, 12, 16, 1. / 2, 1. / 3, 1. / 4, 1. / 8};
    memset(fit, 0, sizeof *fit);
    fit->cell = (int)fmax(1, round(radius / CELLS_PER_RADIUS));
    fit->radius = fmin(WINDOW_REACH, radius / fit->cell);
    fit->readings[fit->reading_count++].remapping = *used;
    for (size_t i = 0; i < sizeof SCALES / sizeof *SCALES; i++)
        add_turns(fit, SCALES[i]);
    if (pixel_size > 0)
        add_turns(fit, 1 / pixel_size);
    Box shifts = box_around_origin(2, MOST_SHIFT);
    FOR_EACH_POINT (shift, shifts) {
        Remapping *own = &fit->readings[fit->reading_count++].remapping;
        *own = *used;
        for (int axis = 0; axis < 2; axis++)
            own->shift[axis] += round(shift[axis] * radius / 2);
    }
}

/* Along the rows, which become the columns. */
static void average_rows(const float *from, int width, int height, int reach, float *to) {
    for (int y = 0; y < height; y++)
        for (int x = 0; x < width; x++) {
            float total = 0;
            for (int near = x - reach; near <= x + reach; near++)
                total += from[(size_t)y * width +
                              (near < 0 || near >= width ? mirrored(near, width) : near)];
            to[(size_t)x * height + y] = total / (float)(2 * reach + 1);
        }
}

bool pick_fit_prepare(const PickFit *fit, Grid *coarse) {
    Pool pool = {0};
    size_t count = volume_of(coarse->size);
    float *values = coarse->values, *turned = POOL_NEW(&pool, float, 2 * count);
    if (!turned)
        return false;
    float *background = turned + count;
    int reach = (int)lround(BACKGROUND_RADII * fit->radius);
    average_rows(values, coarse->size[0], coarse->size[1], reach, turned);
    average_rows(turned, coarse->size[1], coarse->size[0], reach, background);
    for (size_t i = 0; i < count; i++)
        values[i] = isfinite(background[i]) ? values[i] - background[i] : 0;
    for (int round = 0; round < 3; round++) {
        float scale = (float)(1 / sqrt(mean_square(values, count) + 1e-60));
        for (size_t i = 0; i < count; i++)
            values[i] = fmaxf(-BRIGHTEST, fminf(BRIGHTEST, scale * values[i]));
    }
    /* Bright particles lose more by that than their background does. */
    double total = 0;
    for (size_t i = 0; i < count; i++)
        total += values[i];
    for (size_t i = 0; i < count; i++)
        values[i] -= (float)(total / (double)count);
    pool_free(&pool);
    return true;
}

void pick_fit_add(PickFit *fit, const Grid *coarse, const int size[3], const double place[3]) {
    Box whole = box_of_size(coarse->size), window = box_around_origin(2, WINDOW_REACH);
    fit->picks++;
    for (Reading *reading = fit->readings; reading < fit->readings + fit->reading_count;
         reading++) {
        double own[3] = {place[0], place[1], 0};
        remap_pick(&reading->remapping, size, own);
        if (!(own[0] > -fit->cell && own[0] < size[0] + fit->cell && own[1] > -fit->cell &&
              own[1] < size[1] + fit->cell))
            continue;
        reading->count++;
        int middle[2] = {(int)floor((own[0] + 0.5) / fit->cell),
                         (int)floor((own[1] + 0.5) / fit->cell)};
        FOR_EACH_POINT (step, window) {
            int point[3] = {middle[0] + step[0], middle[1] + step[1], 0};
            if (box_holds(&whole, point))
                reading->totals[step[1] + WINDOW_REACH][step[0] + WINDOW_REACH] +=
                    coarse->values[box_index(&whole, point)];
        }
    }
}

double reading_strength(const PickFit *fit, const Reading *reading) {
    if (!reading->count || (double)reading->count < LEAST_INSIDE * (double)fit->picks)
        return 0;
    double power = 0, cells = 0;
    Box window = box_around_origin(2, WINDOW_REACH);
    FOR_EACH_POINT (step, window) {
        /* A particle in the middle counts for more than one aside. */
        double weight = fmax(0, 1 - square(point_norm(step) / (fit->radius + 1)));
        power += weight * square(reading->totals[step[1] + WINDOW_REACH][step[0] + WINDOW_REACH]);
        cells += weight;
    }
    return power / cells / (double)reading->count;
}

const Reading *strongest_reading(const PickFit *fit) {
    const Reading *best = fit->readings;
    for (const Reading *own = best; own < fit->readings + fit->reading_count; own++)
        best = reading_strength(fit, own) > reading_strength(fit, best) ? own : best;
    return best;
}
