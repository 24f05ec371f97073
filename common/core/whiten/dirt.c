#include "common/core/whiten/dirt.h"

#include <gsl/gsl_statistics_float.h>
#include <string.h>

/* In radii: the side of a block and of a cell, the deviations by which the level, the grain and the
 * surroundings are smoothed, and the margin that the fringes of a CTF need. */
#define BLOCK_SIDE 0.25
#define CELL_SIDE 4.0
#define LEVEL_WIDTH 0.3
#define GRAIN_WIDTH 0.5
#define SURROUNDINGS_WIDTH 2.5
#define MARGIN_WIDTH 0.3
/* The usual extreme is this quantile of the cells'. Dirt passes it by the first factor somewhere,
 * and goes on as far as it passes it by the second. */
#define USUAL_QUANTILE 0.7
#define DIRT_FACTOR 2.2F
#define DIRT_EDGE_FACTOR 1.2F
/* Where copies are sparse, the usual extreme is that of the noise, and a bright copy passes it too.
 * So a spot of a copy's size must pass it by the first factor. A spot is wider if it fills the
 * given share of a Gaussian of one radius; a ball of that radius fills at most 0.4. */
#define SPOT_FACTOR 4.5F
#define WIDE_SHARE 0.55F
/* A block with less than this share of the median variance is blank. */
#define BLANK_SHARE 0.01F
/* The surroundings are measured again without the dirt. Fewer cells cannot tell what is usual. */
enum { DIRT_ROUNDS = 3, LEAST_CELLS = 9 };

typedef struct {
    Grid shape;
    size_t count;
    double radius; /* in blocks */
    float *mean, *variance, *clean, *level, *oddness, *weights, *scratch;
} Blocks;

/* By a Gaussian that is cut at the edges and rescaled. */
static void smooth(const Blocks *blocks, double deviation, float *values) {
    enum { MOST_TAPS = 64 };
    float taps[MOST_TAPS + 1];
    int reach = min_int(MOST_TAPS, (int)ceil(3 * deviation));
    for (int i = 0; i <= reach; i++)
        taps[i] = (float)exp(-square(i / deviation) / 2);
    Box box = box_of_size(blocks->shape.size);
    ptrdiff_t stride = 1;
    for (int axis = 0; axis < blocks->shape.dim; stride *= box.size[axis++]) {
        const float *from = memcpy(blocks->scratch, values, blocks->count * sizeof *values);
        FOR_EACH_POINT (point, box) {
            float total = 0, weight = 0;
            for (int i = max_int(-reach, -point[axis]);
                 i <= min_int(reach, box.size[axis] - 1 - point[axis]); i++) {
                total += taps[i < 0 ? -i : i] * from[i * stride];
                weight += taps[i < 0 ? -i : i];
            }
            values[from++ - blocks->scratch] = total / weight;
        }
    }
}

static Box block_pixels(const Dirt *dirt, const int size[3], const int point[3]) {
    Box block = {{dirt->block * point[0], dirt->block * point[1], dirt->block * point[2]},
                 {dirt->block, dirt->block, dirt->block}};
    return box_intersection(block, box_of_size(size));
}

static void measure_blocks(const Dirt *dirt, const Grid *field, const Blocks *blocks) {
    Box box = box_of_size(blocks->shape.size), whole = box_of_size(field->size);
    FOR_EACH_POINT (point, box) {
        /* A block at the far edge is moved inward, so that all have as many pixels. */
        Box block = block_pixels(dirt, field->size, point);
        for (int axis = 0; axis < field->dim; axis++) {
            block.lo[axis] -= dirt->block - block.size[axis];
            block.size[axis] = dirt->block;
        }
        double origin = field->values[box_index(&whole, block.lo)], total = 0, squares = 0,
               count = (double)volume_of(block.size);
        FOR_EACH_ROW (start, block)
            for (const float *value = field->values + box_index(&whole, start),
                             *end = value + block.size[0];
                 value < end; value++) {
                total += *value - origin;
                squares += square(*value - origin);
            }
        blocks->mean[box_index(&box, point)] = (float)(origin + total / count);
        blocks->variance[box_index(&box, point)] = (float)(squares / count - square(total / count));
    }
}

static int64_t count_cells(const Blocks *blocks, int parts[3]) {
    for (int axis = 0; axis < 3; axis++)
        parts[axis] = max_int(1, (int)(blocks->shape.size[axis] / (CELL_SIDE * blocks->radius)));
    return (int64_t)volume_of(parts);
}

/* Raises the oddness to the size of these values, in units of their usual extreme on the clean
 * blocks. */
static void add_oddness(const Blocks *blocks, const float *values) {
    Box box = box_of_size(blocks->shape.size);
    int parts[3];
    size_t count = 0;
    for (int64_t index = 0, cells = count_cells(blocks, parts); index < cells; index++) {
        Box cell = box_part(box, parts, index);
        float extreme = 0;
        FOR_EACH_POINT (point, cell)
            extreme = fmaxf(extreme, blocks->clean[box_index(&box, point)] *
                                         fabsf(values[box_index(&box, point)]));
        if (extreme > 0)
            blocks->scratch[count++] = extreme;
    }
    float usual = count ? gsl_stats_float_select(blocks->scratch, 1, count,
                                                 (size_t)(USUAL_QUANTILE * (double)count))
                        : INFINITY;
    for (size_t i = 0; i < blocks->count; i++)
        blocks->oddness[i] = fmaxf(blocks->oddness[i], fabsf(values[i]) / usual);
}

static void measure_surroundings(const Blocks *blocks) {
    /* A trace of the dirt counts too, so that the level is known deep inside it. */
    const float trace = 1e-4F;
    for (size_t i = 0; i < blocks->count; i++) {
        blocks->weights[i] = blocks->clean[i] + trace;
        blocks->level[i] = blocks->weights[i] * blocks->mean[i];
    }
    smooth(blocks, SURROUNDINGS_WIDTH * blocks->radius, blocks->weights);
    smooth(blocks, SURROUNDINGS_WIDTH * blocks->radius, blocks->level);
    for (size_t i = 0; i < blocks->count; i++)
        blocks->level[i] /= blocks->weights[i];
}

static void measure_oddness(const Blocks *blocks, float median_variance) {
    float *values = blocks->weights;
    for (size_t i = 0; i < blocks->count; i++) {
        blocks->oddness[i] = blocks->variance[i] < BLANK_SHARE * median_variance ? INFINITY : 0;
        values[i] = blocks->mean[i] - blocks->level[i];
    }
    smooth(blocks, LEVEL_WIDTH * blocks->radius, values);
    add_oddness(blocks, values);
    for (size_t i = 0; i < blocks->count; i++)
        values[i] = blocks->variance[i];
    smooth(blocks, GRAIN_WIDTH * blocks->radius, values);
    float median = (float)gsl_stats_float_median(
        memcpy(blocks->scratch, values, blocks->count * sizeof *values), 1, blocks->count);
    for (size_t i = 0; i < blocks->count; i++)
        values[i] -= median;
    add_oddness(blocks, values);
}

/* Sweeps forwards and backwards until no odd block touches dirt. Gives whether there is any. */
static bool mark_dirt(const Blocks *blocks) {
    const int *size = blocks->shape.size;
    bool has_dirt = false;
    float *width = blocks->weights;
    for (size_t i = 0; i < blocks->count; i++)
        width[i] = blocks->oddness[i] > DIRT_EDGE_FACTOR ? 1 : 0;
    smooth(blocks, blocks->radius, width);
    for (size_t i = 0; i < blocks->count; i++) {
        blocks->clean[i] =
            blocks->oddness[i] > (width[i] > WIDE_SHARE ? DIRT_FACTOR : SPOT_FACTOR) ? 0 : 1;
        has_dirt |= blocks->clean[i] == 0;
    }
    for (int sweep = 0, changes = has_dirt; changes; sweep++) {
        changes = 0;
        for (size_t step = 0; step < blocks->count; step++) {
            size_t i = sweep % 2 ? blocks->count - 1 - step : step, stride = 1;
            for (int axis = 0;
                 axis < 3 && blocks->clean[i] > 0 && blocks->oddness[i] > DIRT_EDGE_FACTOR;
                 stride *= (size_t)size[axis++]) {
                int place = (int)(i / stride % (size_t)size[axis]);
                if ((place > 0 && blocks->clean[i - stride] == 0) ||
                    (place + 1 < size[axis] && blocks->clean[i + stride] == 0)) {
                    blocks->clean[i] = 0;
                    changes++;
                }
            }
        }
    }
    return has_dirt;
}

/* The smoothed mask is steepened, which widens the dirt by about the deviation and leaves a soft
 * edge. */
static void add_margin(const Blocks *blocks) {
    float *smoothed = memcpy(blocks->weights, blocks->clean, blocks->count * sizeof(float));
    smooth(blocks, MARGIN_WIDTH * blocks->radius, smoothed);
    for (size_t i = 0; i < blocks->count; i++)
        blocks->clean[i] *= fmaxf(0, fminf(1, 4 * smoothed[i] - 2.9F));
}

static bool make_blocks(Dirt *dirt, const Setup *setup, const Grid *field, Blocks *blocks) {
    dirt->block = max_int(3, (int)lround(BLOCK_SIDE * setup->radius));
    Grid shape = {field->dim, {1, 1, 1}, NULL};
    for (int axis = 0; axis < field->dim; axis++)
        shape.size[axis] =
            field->size[axis] < dirt->block ? 0 : (int)divide_up(field->size[axis], dirt->block);
    size_t count = volume_of(shape.size);
    if (!buffer_reserve(&dirt->room, 7 * count + 1, sizeof(float)))
        return false;
    float *room = dirt->room.data;
    *blocks = (Blocks){shape,
                       count,
                       setup->radius / dirt->block,
                       room,
                       room + count,
                       room + 2 * count,
                       room + 3 * count,
                       room + 4 * count,
                       room + 5 * count,
                       room + 6 * count};
    dirt->clean = dirt->level = shape;
    dirt->clean.values = blocks->clean;
    dirt->level.values = blocks->level;
    return true;
}

bool dirt_remove(Dirt *dirt, const Setup *setup, const Grid *field) {
    Blocks blocks;
    dirt->share = 0;
    if (!make_blocks(dirt, setup, field, &blocks))
        return false;
    if (blocks.count == 0 || count_cells(&blocks, (int[3]){0}) < LEAST_CELLS)
        return true;
    measure_blocks(dirt, field, &blocks);
    float median = (float)gsl_stats_float_median(
        memcpy(blocks.scratch, blocks.variance, blocks.count * sizeof(float)), 1, blocks.count);
    for (size_t i = 0; i < blocks.count; i++)
        blocks.clean[i] = 1;
    measure_surroundings(&blocks);
    for (int round = 0; round < DIRT_ROUNDS; round++) {
        measure_oddness(&blocks, median);
        if (!mark_dirt(&blocks))
            return true;
        add_margin(&blocks);
        measure_surroundings(&blocks);
    }
    Box box = box_of_size(blocks.shape.size), whole = box_of_size(field->size);
    FOR_EACH_POINT (point, box) {
        float clean = blocks.clean[box_index(&box, point)],
              level = blocks.level[box_index(&box, point)];
        Box block = clean < 1 ? block_pixels(dirt, field->size, point) : (Box){0};
        FOR_EACH_POINT (pixel, block)
            field->values[box_index(&whole, pixel)] =
                level + clean * (field->values[box_index(&whole, pixel)] - level);
        dirt->share += (1 - square(clean)) / (double)blocks.count;
    }
    return true;
}

void dirt_fill(const Dirt *dirt, const Patches *field) {
    if (dirt->share == 0)
        return;
    double sigma =
        sqrt(mean_square(field->values, volume_of(field->size)) / fmax(0.01, 1 - dirt->share));
    Box box = box_of_size(dirt->clean.size), whole = box_of_size(field->size);
    Draw draw = {field->span.source, DRAW_FILLING, field->span.first, 0};
    FOR_EACH_POINT (point, box) {
        float clean = dirt->clean.values[box_index(&box, point)];
        Box block = clean < 1 ? block_pixels(dirt, field->size, point) : (Box){0};
        FOR_EACH_ROW (start, block)
            draw_add_normal(draw, (int64_t)box_index(&whole, start), block.size[0],
                            (float)(sigma * sqrt(1 - square(clean))),
                            field->values + box_index(&whole, start));
    }
}
