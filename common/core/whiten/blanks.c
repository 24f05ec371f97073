#include "common/core/whiten/blanks.h"

#include "common/core/batches/noise.h"

#include <string.h>

/* A run of equal pixels is blank if it has this length, and chance would give one in fewer than
 * this share of the items. Counts repeat often. */
enum { LEAST_RUN = 10 };
#define CHANCE_OF_A_RUN 1e-6
/* Clean copies leave more than the first share blank. So then the rest must be noise, by this share
 * of its deviation. */
#define SHARE_BETWEEN_COPIES 0.15
#define LEAST_NOISE 0.35
/* The plane is fitted again with the last one in the blanks. */
enum { PLANE_ROUNDS = 4 };

static size_t count_equal_neighbours(const float *values, size_t count, size_t stride) {
    size_t equal = 0;
#pragma omp simd reduction(+ : equal)
    for (size_t i = stride; i < count; i++)
        equal += values[i] == values[i - stride];
    return equal;
}

/* Marks the runs along an axis that have `least` pixels, unless `marks` is NULL. Gives the chance
 * that a value repeats, which a long run raises no more than a short one. */
static double find_runs(const Patches *patch, int axis, size_t stride, int least, uint8_t *marks) {
    Box whole = box_of_size(patch->size), starts = whole;
    starts.size[axis] = 1;
    double runs = 0, repeats = 0;
    FOR_EACH_POINT (start, starts) {
        size_t line = box_index(&whole, start);
        const float *values = patch->values + line;
        for (int first = 0, end; first < whole.size[axis]; first = end, runs++) {
            for (end = first + 1;
                 end < whole.size[axis] && values[end * stride] == values[first * stride];)
                end++;
            repeats += min_int(end - first, LEAST_RUN) - 1;
            for (int i = first; i < end && end - first >= least && marks; i++)
                marks[line + i * stride] = 1;
        }
    }
    return repeats / (runs + repeats);
}

static bool mark_blanks(Buffer *marks, const Patches *patch, size_t *marked) {
    size_t count = volume_of(patch->size), stride = 1;
    bool is_cleared = false;
    for (int axis = 0; axis < 3; stride *= (size_t)patch->size[axis++]) {
        if (patch->size[axis] < LEAST_RUN ||
            count_equal_neighbours(patch->values, count, stride) + 1 < LEAST_RUN)
            continue;
        if (!is_cleared && !buffer_reserve(marks, count, 1))
            return false;
        if (!is_cleared)
            memset(marks->data, 0, count);
        is_cleared = true;
        double chance = find_runs(patch, axis, stride, 0, NULL);
        find_runs(patch, axis, stride,
                  (int)fmax(LEAST_RUN, log(CHANCE_OF_A_RUN / (double)count) / log(chance)),
                  marks->data);
    }
    *marked = 0;
    for (size_t i = 0; i < count && is_cleared; i++)
        *marked += ((const uint8_t *)marks->data)[i];
    return true;
}

/* Of the pixels that are not blank. The level is that of their background, or NaN. */
typedef struct {
    double level, deviation, sigma;
} Rest;

static Rest measure_rest(const uint8_t *marks, const Background *background, const Patches *patch) {
    ptrdiff_t width = patch->size[0];
    const float *mask = background->mask.data;
    Box whole = box_of_size(patch->size), inside = box_grown(whole, 2, -1);
    double count = 0, total = 0, squares = 0, curvature = 0, level = 0, level_count = 0;
    FOR_EACH_POINT (pixel, inside) {
        size_t i = box_index(&whole, pixel);
        const uint8_t *mark = marks + i;
        if (*mark || mark[-width - 1] || mark[-width + 1] || mark[width - 1] || mark[width + 1])
            continue;
        count++;
        total += patch->values[i];
        squares += square(patch->values[i]);
        curvature += fabsf(cross_curvature(patch->values + i, 1, width));
        level += (double)mask[i] * patch->values[i];
        level_count += mask[i];
    }
    return (Rest){level_count > 0 ? level / level_count : NAN,
                  sqrt(fmax(0, squares / fmax(1, count) - square(total / fmax(1, count)))),
                  curvature / fmax(1, count) / CURVATURE_OF_NOISE};
}

static void set_to_background(const uint8_t *marks, const Background *background, double level,
                              float *values) {
    Box whole = box_of_size(background->size);
    double plane[PLANE_TERMS] = {[LEVEL] = level};
    for (int round = 0; round < PLANE_ROUNDS; round++) {
        FOR_EACH_POINT (pixel, whole)
            if (marks[box_index(&whole, pixel)])
                values[box_index(&whole, pixel)] = (float)background_at(background, plane, pixel);
        background_fit(background, values, plane);
    }
}

bool blanks_fill(Buffer *marks, const Background *background, const Patches *patch, double *share) {
    size_t count = volume_of(patch->size), marked;
    *share = 0;
    if (!mark_blanks(marks, patch, &marked))
        return false;
    if (marked == 0)
        return true;
    const uint8_t *is_blank = marks->data;
    Rest rest = measure_rest(is_blank, background, patch);
    if (!(rest.sigma > ((double)marked < SHARE_BETWEEN_COPIES * (double)count
                            ? 0
                            : LEAST_NOISE * rest.deviation)))
        return true;
    if (!isnan(rest.level))
        set_to_background(is_blank, background, rest.level, patch->values);
    Draw draw = {patch->span.source, DRAW_BLANK, patch->span.first, 0};
    for (size_t first = 0, end; first < count; first = end + 1) {
        for (end = first; end < count && is_blank[end];)
            end++;
        if (end > first)
            draw_add_normal(draw, (int64_t)first, (int)(end - first), (float)rest.sigma,
                            patch->values + first);
    }
    *share = (double)marked / (double)count;
    return true;
}
