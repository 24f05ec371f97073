#include "tests/unit/scene.h"

#include "common/core/geometry/spline.h"
#include "common/likelihood/optimise/maps.h"

#include <stdio.h>
#include <string.h>

static const Facts OPTICS = {.ctf = {20000, 19000, 30, 0, 300, 2.7, 0.1, .state = CTF_AS_RECORDED}};

void test_scene_set_map(TestScene *scene, int reference, const Grid *signal, double energy) {
    const HalfCube *map = &scene->model.maps[reference];
    must(map_from_signal(&scene->loop, &scene->model, reference, signal, NULL));
    float scale = (float)sqrt(energy / typical_energy(&scene->model, map));
    for (size_t i = 0; i < MAP_CHANNELS * cube_points(map); i++)
        map->values[i] *= scale;
}

static void set_class(TestScene *scene, int index, double energy) {
    const Symmetry *symmetry = &scene->lattice.symmetry;
    Grid spline, signal,
        beads = beads_signal(scene->pool, scene->lattice.signal_dim, scene->setup.radius - 1,
                             index + 1);
    must(spline_fit(&beads, scene->pool, &spline) &&
         grid_new_cube(&signal, scene->pool, beads.dim, signal_side(scene->setup.radius)));
    for (int k = 0; k < symmetry->order; k++)
        spline_paint(&spline, scene->setup.radius - 1, &(Pose){symmetry->elements[k], {0}},
                     grid_centred_box(&signal), signal.values);
    for (int reference = HALVES * index; reference < HALVES * (index + 1); reference++)
        test_scene_set_map(scene, reference, &signal, energy);
    scene->model.shares[index] = index + 1;
}

TestScene *test_scene_new(Pool *pool, DataKind kind, const char *symmetry, int classes, int band,
                          double energy, const Kernels *kernels) {
    TestScene *scene = POOL_NEW(pool, TestScene, 1);
    must(scene);
    bool is_projected = kind == PROJECTIONS || kind == PROJECTIONS_WITH_CTF;
    scene->pool = pool;
    scene->setup = (Setup){kind >= VOLUMES ? 3 : 2,
                           is_projected,
                           MODEL_SE,
                           .radius = kind >= VOLUMES ? 6 : 12,
                           .pixel_size = 5,
                           .classes = classes,
                           .has_ctf = kind == IMAGES_WITH_CTF || kind == PROJECTIONS_WITH_CTF,
                           .wedge = {.low = kind == VOLUMES_WITH_WEDGE ? -50 : 0,
                                     .high = kind == VOLUMES_WITH_WEDGE ? 60 : 0}};
    snprintf(scene->setup.symmetry, sizeof scene->setup.symmetry, "%s", symmetry);
    scene->loop = (Loop){&scene->lattice, .threads = 2};
    must(lattice_init(&scene->lattice, pool, &scene->setup, kernels) &&
         loop_init(&scene->loop, classes, band) &&
         model_init(&scene->model, &scene->lattice, classes, band));
    scene->model.priors.shift_variance = square(0.7);
    for (int index = 0; index < classes; index++)
        set_class(scene, index, energy);
    model_normalise(&scene->model);
    Gridding *gridding = scene->loop.updater.griddings;
    must(gridding_shape(gridding, scene->lattice.padded) &&
         grid_new_cube(&scene->signal, pool, scene->lattice.signal_dim,
                       signal_side(scene->setup.radius + 1)));
    gridding_take_map(gridding, scene->model.maps);
    gridding_give(gridding, &scene->signal);
    return scene;
}

void test_scene_free(TestScene *scene) {
    loop_free(&scene->loop);
    model_free(&scene->model);
}

static void paint_copy(TestScene *scene, const Grid *spline, const Transform *transform, int index,
                       double contrast, int seed) {
    const Setup *setup = &scene->setup;
    float normal[4] = {0},
          *copy = memset(transform->values[0], 0, transform->pixel_count * sizeof(float));
    Pose *pose = &scene->poses[index];
    double uniform[4];
    Draw draw = {(uint64_t)seed, DRAW_SHIFT, index, 0};
    draw_add_normal(draw, 0, 4, 1, normal);
    draw.purpose = DRAW_ROTATION;
    draw_uniform(draw, uniform);
    pose->rotation = spline->dim == 3
                         ? draw_rotation(draw)
                         : rotation_from_vector((double[]){0, 0, 2 * M_PI * uniform[0]});
    for (int axis = 0; axis < setup->dim; axis++)
        pose->centre[axis] = floor(transform->size[axis] / 2.0) +
                             sqrt(scene->model.priors.shift_variance) * normal[axis];
    float scale = (float)(contrast * (1 + sqrt(scene->model.priors.contrast_variance) * normal[3]));
    (setup->is_projected ? spline_project : spline_paint_scaled)(
        spline, setup->radius + 2, pose, scale, box_of_size(transform->size), copy);
    transform_filter(transform, transform->gain[0], copy);
    float *patch = patches_slice(&scene->patches, index, 1).values;
    for (size_t i = 0; i < transform->pixel_count; i++)
        patch[i] += copy[i];
}

static void observe(TestScene *scene, int count, double contrast, bool is_noisy, int seed) {
    const Setup *setup = &scene->setup;
    Facts *facts = POOL_NEW(scene->pool, Facts, count);
    Transform transform = {0};
    Grid spline;
    scene->patches = noise_patches(scene->pool, setup->dim,
                                   scene->lattice.box * (setup->dim == 2 ? 5 : 4) / 4, count, seed);
    scene->patches.facts = facts;
    if (!is_noisy)
        memset(scene->patches.values, 0,
               (size_t)count * volume_of(scene->patches.size) * sizeof(float));
    scene->poses = POOL_NEW(scene->pool, Pose, count);
    must(!scene->pool->failed && spline_fit(&scene->signal, scene->pool, &spline) &&
         transform_reshape(&transform, setup->dim, scene->patches.size, setup->wedge));
    gain_of_optics(&transform, setup->has_ctf ? &OPTICS.ctf : NULL, setup->pixel_size,
                   transform.gain[0]);
    for (int index = 0; index < count; index++) {
        facts[index] = OPTICS;
        if (contrast > 0)
            paint_copy(scene, &spline, &transform, index, contrast, seed);
    }
    transform_free(&transform);
}

void test_scene_observe(TestScene *scene, int count, double contrast, int seed) {
    observe(scene, count, contrast, true, seed);
}

void test_scene_paint(TestScene *scene, int count, double contrast, int seed) {
    observe(scene, count, contrast, false, seed);
}

typedef struct {
    const TestScene *scene;
    Outcome *outcomes;
} Hearing;

static bool fetch(void *context, int64_t index, ItemWorker *worker, Query *query, bool *is_there) {
    const TestScene *scene = ((const Hearing *)context)->scene;
    Patches patch = patches_slice(&scene->patches, index, 1);
    (void)query;
    *is_there = true;
    return item_from_patch(&worker->item, &scene->lattice, &patch, scene->lattice.box,
                           &worker->matcher.whole);
}

static bool take(void *context, int64_t index, const Outcome *outcome) {
    const Hearing *hearing = context;
    Outcome *own = &hearing->outcomes[index];
    *own = *outcome;
    own->copies.list.data = POOL_NEW(hearing->scene->pool, Copy, outcome->copies.count + 1);
    if (own->copies.list.data && outcome->copies.count)
        memcpy(own->copies.list.data, outcome->copies.list.data,
               (size_t)outcome->copies.count * sizeof(Copy));
    return own->copies.list.data != NULL;
}

Outcome *test_scene_expect(TestScene *scene, Query query) {
    Loop *loop = &scene->loop;
    Hearing hearing = {scene, POOL_NEW(scene->pool, Outcome, scene->patches.span.count)};
    query.band = query.band ? query.band : scene->model.band;
    must(hearing.outcomes &&
         expectation_use(loop->expectation, &scene->model, query.seed, query.round) &&
         statistics_clear(&loop->statistics, &scene->lattice, query.band) &&
         expect(loop->expectation, (Items){scene->patches.span.count, fetch, take, &hearing}, query,
                &loop->statistics) &&
         expectation_close(loop->expectation, &loop->statistics));
    return hearing.outcomes;
}
