#include "common/core/whiten/spots.h"

#include <gsl/gsl_statistics_float.h>
#include <stdlib.h>

/* A spot tops all within the first distance, in radii. One that is this many times lower than
 * another within the second may be its fringe. */
#define SPOT_DISTANCE 1.0
#define FRINGE_DISTANCE 4.0
#define FRINGE_FACTOR 4.0F
/* A spot that noise cannot make has this many median sizes, which is 4.5 deviations. */
#define CLEAR_SPOT 6.7F
/* Noise makes as many spots of one sign as of the other. Copies show as a surplus of this factor,
 * and of this many standard errors. */
#define LEAST_SURPLUS 1.6
#define SURPLUS_ERRORS 3.0
enum { LEAST_SPOTS = 6 };

float usual_of(float *values, size_t count) {
    return gsl_stats_float_select(values, 1, count, (size_t)(USUAL_QUANTILE * (double)count));
}

static int compare_heights(const void *a, const void *b) {
    float gap = ((const Maximum *)b)->height - ((const Maximum *)a)->height;
    return (gap > 0) - (gap < 0);
}

/* Leaves the others highest first. */
static void drop_fringes(Maxima *spots, double radius) {
    Maximum *list = spots->list.data;
    int kept = 0;
    qsort(list, (size_t)spots->count, sizeof *list, compare_heights);
    for (int i = 0; i < spots->count; i++) {
        bool is_fringe = false;
        for (int k = 0; k < kept && list[k].height > FRINGE_FACTOR * list[i].height && !is_fringe;
             k++)
            is_fringe =
                point_norm((int[]){list[k].pixel[0] - list[i].pixel[0],
                                   list[k].pixel[1] - list[i].pixel[1],
                                   list[k].pixel[2] - list[i].pixel[2]}) < FRINGE_DISTANCE * radius;
        if (!is_fringe)
            list[kept++] = list[i];
    }
    spots->count = kept;
}

static int count_above(const Maxima *spots, float height) {
    int count = 0;
    while (count < spots->count && maximum_at(spots, count)->height > height)
        count++;
    return count;
}

static float usual_among(const Maxima *spots, int count) {
    return maximum_at(spots, (int)((1 - USUAL_QUANTILE) * count))->height;
}

/* Goes down from the highest spot for the largest surplus of one sign. It shows copies only if it
 * is mostly of spots that would not pass for dirt. */
static float height_of_surplus(const Maxima *spots, const Blocks *blocks, const float *levels) {
    Box box = box_of_size(blocks->shape.size);
    int surplus = 0, best_surplus = 0, best_count = 0;
    for (int count = 1; count <= spots->count; count++) {
        surplus += levels[box_index(&box, maximum_at(spots, count - 1)->pixel)] > 0 ? 1 : -1;
        if (abs(surplus) > best_surplus &&
            count + abs(surplus) > LEAST_SURPLUS * (count - abs(surplus)) &&
            abs(surplus) > SURPLUS_ERRORS * sqrt(count)) {
            best_surplus = abs(surplus);
            best_count = count;
        }
    }
    float height = best_count ? usual_among(spots, best_count) : 0;
    return 3 * count_above(spots, BEYOND_COPIES * height) < best_surplus ? height : 0;
}

bool spots_of_copies(Maxima *spots, const Blocks *blocks, const float *levels, float *sizes,
                     float *height) {
    Grid grid = blocks->shape;
    grid.values = sizes;
    float median = blocks_median(blocks, sizes);
    *height = 0;
    if (!maxima_find(spots, &grid, box_of_size(grid.size), 2 * median,
                     SPOT_DISTANCE * blocks->radius))
        return false;
    if (spots->count == 0)
        return true;
    drop_fringes(spots, blocks->radius);
    int clear = count_above(spots, CLEAR_SPOT * median);
    *height = height_of_surplus(spots, blocks, levels);
    if (*height == 0 && clear >= LEAST_SPOTS)
        *height = usual_among(spots, clear);
    return true;
}
