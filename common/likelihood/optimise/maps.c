#include "common/likelihood/optimise/maps.h"

#include "common/core/geometry/spline.h"
#include "common/core/pose/registration.h"

#include <string.h>

/* A start has at least this energy, and at most the second: about three standard deviations of the
 * noise. */
#define START_ENERGY 10.0
/* Random detail, as a share of its energy, lets it leave the round signals. */
#define START_DETAIL 0.3
/* The period of an outline: in radii, and at least in pixels, since a small map must keep some
 * shells that the halves do not share. */
#define OUTLINE_PERIOD 0.4
#define LEAST_OUTLINE 4.0
/* The copies of each half whose mean is the round part of a start. */
#define AVERAGED_COPIES 200.0

/* Gaussian shells, with their sizes in radii. What is found in a field depends on what is looked
 * for. */
static const struct {
    double radius, width, sign;
} SHAPES[PLAIN_SHAPES] = {{0, 0.4, 1}, {0, 0.4, -1}, {0.65, 0.15, 1}, {0.65, 0.15, -1}};

double shape_sign(int shape) {
    return SHAPES[shape].sign;
}

bool map_to_signal(Loop *loop, const Model *model, int reference, const ByShell *gain, Pool *pool,
                   Grid *signal, double *voxel) {
    const Lattice *lattice = loop->lattice;
    Gridding *gridding = loop->updater.griddings;
    if (!gridding_shape(gridding, voxel ? model->maps[reference].reach : lattice->padded) ||
        !grid_new_cube(signal, pool, lattice->signal_dim,
                       signal_side(lattice->setup->radius / gridding->voxel)))
        return false;
    gridding_take_map(gridding, &model->maps[reference]);
    if (gain)
        gridding_filter(gridding, gain);
    gridding_cut(gridding);
    gridding_give(gridding, signal);
    if (voxel)
        *voxel = gridding->voxel;
    return true;
}

static void give_filtered(const Gridding *gridding, const Model *model, const HalfCube *map,
                          const ByShell *gain) {
    ByShell kept = shells_within(model->band);
    for (int shell = 0; shell <= model->band && gain; shell++)
        kept.at[shell] = gain->at[shell];
    gridding_filter(gridding, &kept);
    gridding_cut(gridding);
    gridding_give_map(gridding, map);
}

bool map_from_signal(Loop *loop, const Model *model, int reference, const Grid *signal,
                     const ByShell *gain) {
    Gridding *gridding = loop->updater.griddings;
    if (!gridding_shape(gridding, loop->lattice->padded))
        return false;
    gridding_take(gridding, signal);
    give_filtered(gridding, model, &model->maps[reference], gain);
    return true;
}

static void mix(const HalfCube *map, double own, const HalfCube *other, double share) {
    for (size_t i = 0, count = MAP_CHANNELS * cube_points(map); i < count; i++)
        map->values[i] = (float)(own * map->values[i] + share * other->values[i]);
}

double usual_outline(double radius) {
    return fmax(LEAST_OUTLINE, OUTLINE_PERIOD * radius);
}

bool map_from_outline(Loop *loop, const Model *model, int reference, const Grid *signal,
                      bool to_scale) {
    const HalfCube *map = &model->maps[reference];
    ByShell low_pass = shells_within(model->band);
    low_pass.at[model->band] = 0.5;
    if (!map_from_signal(loop, model, reference, signal, &low_pass))
        return false;
    double own = typical_energy(model, map);
    if (!(own > 0))
        return FAIL("the reference is zero inside its ball");
    mix(map, to_scale ? 1 : sqrt(START_ENERGY / own), map, 0);
    return true;
}

/* The shape, or with a draw, noise under it. */
static void draw_shape(const Gridding *gridding, const Model *model, int shape, const Draw *draw,
                       const HalfCube *map) {
    const Transform *transform = &gridding->transform;
    float *values = memset(transform->values[0], 0, transform->pixel_count * sizeof(float));
    if (draw)
        draw_add_normal(*draw, 0, (int)transform->pixel_count, 1, values);
    Box whole = box_of_size(transform->size);
    FOR_EACH_POINT (point, whole) {
        double distance = 0;
        for (int axis = 0; axis < 3; axis++)
            distance += square(min_int(point[axis], whole.size[axis] - point[axis]));
        distance = sqrt(distance) * gridding->voxel / model->lattice->setup->radius;
        *values =
            (draw ? *values : 1) *
            (float)(SHAPES[shape].sign *
                    exp(-square((distance - SHAPES[shape].radius) / SHAPES[shape].width) / 2));
        values++;
    }
    give_filtered(gridding, model, map, NULL);
}

/* With blank maps all poses are alike, so one step gives the round mean of the patches. */
bool start_at_random(Loop *loop, Model *model, int number, int shape) {
    const Lattice *lattice = loop->lattice;
    bool is_field = lattice->setup->model == MODEL_MTD;

    Pool pool = {0};
    HalfCube detail = model->maps[0];
    Priors priors = model->priors;
    for (int half = 0; half < HALVES; half++) {
        mix(&model->maps[half], 0, &detail, 0);
        model_even_views(model, half);
    }
    bool ok = (detail.values = POOL_NEW(&pool, float, (MAP_CHANNELS * cube_points(&detail)))) &&
              (is_field || loop_step(loop, model, AVERAGED_COPIES, (UpdateRules){.stays = true})) &&
              gridding_shape(loop->updater.griddings, detail.reach);
    model->priors = priors;
    for (int half = 0; half < (model->ties_halves ? 1 : HALVES) && ok; half++) {
        const HalfCube *map = &model->maps[half];
        if (is_field)
            draw_shape(loop->updater.griddings, model, shape, NULL, map);
        draw_shape(loop->updater.griddings, model, shape,
                   &(Draw){loop->seed, DRAW_RESTART, number, half}, &detail);
        double own = typical_energy(model, map) + 1e-300,
               energy = is_field ? START_ENERGY : fmax(own, LEAST_ENERGY);
        mix(map, sqrt(energy / own), &detail,
            sqrt(START_DETAIL * energy / typical_energy(model, &detail)));
    }
    pool_free(&pool);
    return ok;
}

bool map_symmetrise(Loop *loop, const Model *model, int reference) {
    const Symmetry *symmetry = &loop->lattice->symmetry;
    if (symmetry->order == 1)
        return true;
    Pool pool = {0};
    Grid signal, turned, mean;
    double voxel;
    bool ok = map_to_signal(loop, model, reference, NULL, &pool, &signal, &voxel) &&
              grid_new_cube(&turned, &pool, 3, signal.size[0]) &&
              grid_new_cube(&mean, &pool, 3, signal.size[0]);
    for (int k = 0; k < symmetry->order && ok; k++) {
        ok = signal_pull_back(&signal, &(Pose){symmetry->elements[k], {0}}, &turned);
        for (size_t i = 0; i < volume_of(signal.size); i++)
            mean.values[i] += turned.values[i] / (float)symmetry->order;
    }
    if (ok) {
        gridding_take(loop->updater.griddings, &mean);
        gridding_give_map(loop->updater.griddings, &model->maps[reference]);
    }
    pool_free(&pool);
    return ok;
}
