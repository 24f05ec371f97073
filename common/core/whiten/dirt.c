#include "common/core/whiten/dirt.h"

#include "common/core/batches/noise.h"
#include "common/core/whiten/spots.h"

#include <string.h>

/* In radii: the side of a cell, which can hold a few copies; the deviations by which the level, the
 * grain, the texture and the surroundings are smoothed; and the margin that a CTF's fringes need.
 */
#define CELL_SIDE 4.0
#define LEVEL_WIDTH 0.3
#define GRAIN_WIDTH 0.5
#define TEXTURE_WIDTH 1.0
#define SURROUNDINGS_WIDTH 2.5
#define MARGIN_WIDTH 0.3
/* Dirt goes on as far as it passes what is usual by this factor. */
#define DIRT_EDGE_FACTOR 1.2F
/* By the firm rule, it passes the usual extreme of the cells by the first factor, or by the second
 * if it is wider than a copy. It then fills the given share of a Gaussian of one radius; a ball of
 * that radius fills at most 0.4. */
#define BEYOND_CELLS 4.5F
#define BEYOND_CELLS_IF_WIDE 2.2F
#define WIDE_SHARE 0.55F
/* A copy's spot is taken to be at least this much higher before it is smoothed. */
#define UNSMOOTHED_FACTOR 1.4F
/* A level that varies this much more than white noise would make it may hide faint copies. */
#define HIDING_FACTOR 1.25
/* Of the blocks about their surroundings. */
#define CLIPPED_DEVIATIONS 3.0F
/* Film has this many times the usual texture. Its level differs by this share of a copy's, which
 * that of a crowd of copies does not. */
#define FILM_TEXTURE 1.7F
#define FILM_LEVEL 0.7F
/* Its fringe has this share of film about it. */
#define FILM_FRINGE 0.08F
/* The surroundings are measured again without the dirt. Fewer cells cannot tell what is
 * usual. */
enum { DIRT_ROUNDS = 3, LEAST_CELLS = 8 };

static int64_t count_cells(const Blocks *blocks, int parts[3]) {
    for (int axis = 0; axis < 3; axis++)
        parts[axis] = max_int(1, (int)(blocks->shape.size[axis] / (CELL_SIDE * blocks->radius)));
    return (int64_t)volume_of(parts);
}

/* Makes the values their distances from their median. */
static void take_sizes(const Dirt *dirt) {
    float median = blocks_median(dirt->blocks, dirt->values);
    for (size_t i = 0; i < dirt->blocks->count; i++)
        dirt->values[i] = fabsf(dirt->values[i] - median);
}

/* Of the values, where no earlier round found dirt. */
static float usual_extreme(const Dirt *dirt) {
    const Blocks *blocks = dirt->blocks;
    Box box = box_of_size(blocks->shape.size);
    int parts[3];
    size_t count = 0;
    for (int64_t index = 0, cells = count_cells(blocks, parts); index < cells; index++) {
        Box cell = box_part(box, parts, index);
        float extreme = 0;
        FOR_EACH_POINT (point, cell)
            extreme = fmaxf(extreme, dirt->clean[box_index(&box, point)] *
                                         dirt->values[box_index(&box, point)]);
        if (extreme > 0)
            blocks->scratch[count++] = extreme;
    }
    return count ? usual_of(blocks->scratch, count) : INFINITY;
}

/* An oddness is in units of what is usual, and infinite where dirt is sure. */
static void add_oddness(const Dirt *dirt, float usual, float factor, float factor_if_wide) {
    const Blocks *blocks = dirt->blocks;
    float *width = dirt->spare;
    for (size_t i = 0; i < blocks->count; i++)
        width[i] = dirt->values[i] > DIRT_EDGE_FACTOR * usual ? 1 : 0;
    if (factor_if_wide < factor)
        blocks_smooth(blocks, 1, width);
    for (size_t i = 0; i < blocks->count && usual > 0; i++) {
        float ratio = dirt->values[i] / usual;
        dirt->oddness[i] = ratio > (width[i] > WIDE_SHARE ? factor_if_wide : factor)
                               ? INFINITY
                               : fmaxf(dirt->oddness[i], ratio);
    }
}

/* Leaves the level about the surroundings in `spare`, and its size in `values`. */
static void take_levels(const Dirt *dirt, bool smooths) {
    const Blocks *blocks = dirt->blocks;
    for (size_t i = 0; i < blocks->count; i++)
        dirt->spare[i] = blocks->mean[i] - dirt->level[i];
    if (smooths)
        blocks_smooth(blocks, LEVEL_WIDTH, dirt->spare);
    float median = blocks_median(blocks, dirt->spare);
    for (size_t i = 0; i < blocks->count; i++)
        dirt->values[i] = fabsf(dirt->spare[i] -= median);
}

/* Film is rough all over, where ice is smooth between its copies; a mean of logs shows that. */
static void add_film(const Dirt *dirt, float copy_level) {
    const Blocks *blocks = dirt->blocks;
    float *texture =
        blocks_smooth(blocks, LEVEL_WIDTH, blocks_copy(blocks, blocks->mean, dirt->spare));
    for (size_t i = 0; i < blocks->count; i++)
        texture[i] = logf(fabsf(blocks->mean[i] - texture[i]) + 0.01F * copy_level);
    blocks_smooth(blocks, TEXTURE_WIDTH, texture);
    float least = blocks_median(blocks, texture) + logf(FILM_TEXTURE) / 2;
    blocks_smooth(blocks, TEXTURE_WIDTH, blocks_copy(blocks, blocks->mean, dirt->values));
    take_sizes(dirt);
    float *film = dirt->values;
    for (size_t i = 0; i < blocks->count; i++) {
        film[i] = film[i] > FILM_LEVEL * copy_level && texture[i] > least ? 1 : 0;
        if (film[i] > 0 && texture[i] > least + logf(FILM_TEXTURE) / 2)
            dirt->oddness[i] = INFINITY;
    }
    /* Smoothing has moved its edge inward, so it goes on a little further. */
    blocks_smooth(blocks, TEXTURE_WIDTH / 2, film);
    for (size_t i = 0; i < blocks->count; i++)
        if (film[i] > FILM_FRINGE)
            dirt->oddness[i] = fmaxf(dirt->oddness[i], BEYOND_COPIES);
}

/* White noise gives the mean of a block its deviation over the root of its pixels. */
static bool may_hide_copies(const Dirt *dirt) {
    const Blocks *blocks = dirt->blocks;
    take_levels(dirt, false);
    return DEVIATIONS_PER_MEDIAN * blocks_median(blocks, dirt->values) *
               pow(blocks->side, blocks->shape.dim / 2.0) >
           HIDING_FACTOR * sqrtf(blocks_median(blocks, blocks->variance));
}

static bool measure_oddness(Dirt *dirt, DirtRule rule) {
    const Blocks *blocks = dirt->blocks;
    memset(dirt->oddness, 0, blocks->count * sizeof(float));
    take_levels(dirt, true);
    float extreme = usual_extreme(dirt), spot, fine_spot, lowest, highest;
    grid_range(&(Grid){1, {(int)blocks->count, 1, 1}, dirt->values}, &lowest, &highest);
    if (!spots_of_copies(&dirt->spots, blocks, dirt->spare, dirt->values, &spot))
        return false;
    spot = fmaxf(spot, dirt->least_spot);
    dirt->spot = spot;
    if (rule == DIRT_FIRM)
        add_oddness(dirt, extreme, BEYOND_CELLS, BEYOND_CELLS_IF_WIDE);
    if (spot > 0) {
        add_oddness(dirt, spot, BEYOND_COPIES, BEYOND_COPIES);
        /* A small bead stands out more before smoothing. */
        take_levels(dirt, false);
        if (!spots_of_copies(&dirt->spots, blocks, dirt->spare, dirt->values, &fine_spot))
            return false;
        add_oddness(
            dirt, fmaxf(UNSMOOTHED_FACTOR * spot, fine_spot > 0 ? fine_spot : usual_extreme(dirt)),
            BEYOND_COPIES, BEYOND_COPIES);
    }
    if (rule == DIRT_FIRM) {
        blocks_smooth(blocks, GRAIN_WIDTH, blocks_copy(blocks, blocks->variance, dirt->values));
        take_sizes(dirt);
        add_oddness(dirt, usual_extreme(dirt), BEYOND_CELLS, BEYOND_CELLS_IF_WIDE);
    }
    dirt->is_in_doubt = rule == DIRT_CAUTIOUS && spot == 0 && highest > BEYOND_CELLS * extreme &&
                        may_hide_copies(dirt);
    add_film(dirt, spot > 0 || rule == DIRT_FIRM ? fmaxf(spot, extreme) : highest);
    return true;
}

static void smooth_surroundings(const Dirt *dirt, const float *means) {
    const Blocks *blocks = dirt->blocks;
    /* A trace of the dirt counts too, so that the level is known deep inside it. */
    const float trace = 1e-4F;
    for (size_t i = 0; i < blocks->count; i++) {
        dirt->spare[i] = dirt->clean[i] + trace;
        dirt->level[i] = dirt->spare[i] * means[i];
    }
    blocks_smooth(blocks, SURROUNDINGS_WIDTH, dirt->spare);
    blocks_smooth(blocks, SURROUNDINGS_WIDTH, dirt->level);
    for (size_t i = 0; i < blocks->count; i++)
        dirt->level[i] /= dirt->spare[i];
}

/* Bright spots are clipped for the second smoothing, or they would sink all round them. */
static void measure_surroundings(const Dirt *dirt) {
    const Blocks *blocks = dirt->blocks;
    smooth_surroundings(dirt, blocks->mean);
    take_levels(dirt, false);
    float most = CLIPPED_DEVIATIONS * DEVIATIONS_PER_MEDIAN * blocks_median(blocks, dirt->values);
    for (size_t i = 0; i < blocks->count; i++)
        dirt->values[i] =
            blocks->mean[i] - dirt->spare[i] + fmaxf(-most, fminf(most, dirt->spare[i]));
    smooth_surroundings(dirt, dirt->values);
}

/* Sweeps forwards and backwards until no odd block touches dirt. Gives whether there is any. */
static bool mark_dirt(const Dirt *dirt) {
    const int *size = dirt->blocks->shape.size;
    size_t count = dirt->blocks->count;
    float *clean = dirt->clean;
    bool has_dirt = false;
    for (size_t i = 0; i < count; i++) {
        clean[i] = isinf(dirt->oddness[i]) ? 0 : 1;
        has_dirt |= clean[i] == 0;
    }
    for (int sweep = 0, changes = has_dirt; changes; sweep++) {
        changes = 0;
        for (size_t step = 0; step < count; step++) {
            size_t i = sweep % 2 ? count - 1 - step : step, stride = 1;
            for (int axis = 0; axis < 3 && clean[i] > 0 && dirt->oddness[i] > DIRT_EDGE_FACTOR;
                 stride *= (size_t)size[axis++]) {
                int place = (int)(i / stride % (size_t)size[axis]);
                if ((place > 0 && clean[i - stride] == 0) ||
                    (place + 1 < size[axis] && clean[i + stride] == 0)) {
                    clean[i] = 0;
                    changes++;
                }
            }
        }
    }
    return has_dirt;
}

/* The smoothed mask is steepened, which widens the dirt by about the deviation and leaves a soft
 * edge. */
static void add_margin(const Dirt *dirt) {
    const Blocks *blocks = dirt->blocks;
    const float *smoothed =
        blocks_smooth(blocks, MARGIN_WIDTH, blocks_copy(blocks, dirt->clean, dirt->spare));
    for (size_t i = 0; i < blocks->count; i++)
        dirt->clean[i] *= fmaxf(0, fminf(1, 4 * smoothed[i] - 2.9F));
}

bool dirt_remove(Dirt *dirt, const Blocks *blocks, DirtRule rule, double least_spot,
                 const Grid *field) {
    float *const *work = blocks->work;
    *dirt = (Dirt){blocks,  work[0], work[1],     work[2],
                   work[3], work[4], dirt->spots, .least_spot = (float)least_spot};
    if (count_cells(blocks, (int[3]){0}) < LEAST_CELLS)
        return true;
    for (size_t i = 0; i < blocks->count; i++)
        dirt->clean[i] = 1;
    measure_surroundings(dirt);
    for (int round = 0; round < DIRT_ROUNDS; round++) {
        if (!measure_oddness(dirt, rule))
            return false;
        if (!mark_dirt(dirt))
            return true;
        add_margin(dirt);
        measure_surroundings(dirt);
    }
    Box box = box_of_size(blocks->shape.size), whole = box_of_size(field->size);
    float roughness = blocks_median(blocks, blocks->roughness);
    FOR_EACH_POINT (point, box) {
        size_t i = box_index(&box, point);
        float clean = dirt->clean[i], level = dirt->level[i];
        blocks->mean[i] = level + clean * (blocks->mean[i] - level);
        blocks->roughness[i] = roughness + clean * (blocks->roughness[i] - roughness);
        blocks->variance[i] *= clean * clean;
        Box block = clean < 1 ? block_pixels(blocks, field->size, point) : (Box){0};
        FOR_EACH_POINT (pixel, block)
            field->values[box_index(&whole, pixel)] =
                level + clean * (field->values[box_index(&whole, pixel)] - level);
        dirt->share += (1 - square(clean)) / (double)blocks->count;
    }
    return true;
}

void dirt_fill(const Dirt *dirt, const Patches *field) {
    if (dirt->share == 0)
        return;
    double sigma =
        sqrt(mean_square(field->values, volume_of(field->size)) / fmax(0.01, 1 - dirt->share));
    Box box = box_of_size(dirt->blocks->shape.size), whole = box_of_size(field->size);
    Draw draw = {field->span.source, DRAW_FILLING, field->span.first, 0};
    FOR_EACH_POINT (point, box) {
        float clean = dirt->clean[box_index(&box, point)];
        Box block = clean < 1 ? block_pixels(dirt->blocks, field->size, point) : (Box){0};
        FOR_EACH_ROW (start, block)
            draw_add_normal(draw, (int64_t)box_index(&whole, start), block.size[0],
                            (float)(sigma * sqrt(1 - square(clean))),
                            field->values + box_index(&whole, start));
    }
}
