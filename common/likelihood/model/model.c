#include "common/likelihood/model/model.h"

#include "common/likelihood/model/priors.h"

#include <string.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

void model_even_views(const Model *model, int reference) {
    for (int i = 0; i < DIRECTIONS; i++)
        model->views[reference].at[i] = 1;
}

bool model_init(Model *model, const Lattice *lattice, int classes, int band) {
    *model = (Model){lattice, classes, {1}, first_priors(lattice->setup), .band = -1};
    if (!(model->views = POOL_NEW(&model->pool, ViewDensity, (HALVES * classes))))
        return false;
    for (int reference = 0; reference < HALVES * classes; reference++)
        model_even_views(model, reference);
    return model_set_band(model, band);
}

void model_free(Model *model) {
    pool_free(&model->pool);
    pool_free(&model->map_pool);
}

static size_t map_floats(const HalfCube *map) {
    return MAP_CHANNELS * cube_points(map);
}

static void copy_map(const HalfCube *to, const HalfCube *from) {
    int reach = min_int(to->reach, from->reach), depth = min_int(to->depth, from->depth);
    if (to->values == from->values)
        return;
    if (to->reach > reach)
        memset(to->values, 0, map_floats(to) * sizeof(float));
    for (int z = -depth; z <= depth; z++)
        for (int y = -reach; y <= reach; y++)
            memcpy(to->values + MAP_CHANNELS * cube_index(to, 0, y, z),
                   from->values + MAP_CHANNELS * cube_index(from, 0, y, z),
                   MAP_CHANNELS * sizeof(float) * (size_t)(reach + 2));
}

bool model_set_band(Model *model, int band) {
    if (band == model->band)
        return true;
    Pool old = model->map_pool;
    model->map_pool = (Pool){0};
    model->band = band;
    for (int reference = 0; reference < HALVES * model->classes; reference++) {
        HalfCube map = cube_for_band(model->lattice, band + LEAKED_SHELLS);
        map.values = pool_alloc_hot(&model->map_pool, map_floats(&map), sizeof(float));
        if (map.values && model->maps[reference].values)
            copy_map(&map, &model->maps[reference]);
        model->maps[reference] = map;
    }
    pool_free(&old);
    return !model->map_pool.failed;
}

void model_copy_reference(const Model *model, int to, const Model *other, int from) {
    copy_map(&model->maps[to], &other->maps[from]);
    model->views[to] = other->views[from];
}

bool model_copy(Model *model, const Model *from) {
    if (!model_set_band(model, from->band))
        return false;
    memset(model->shares, 0, sizeof model->shares);
    model->priors = from->priors;
    model->ties_halves = from->ties_halves;
    for (int reference = 0; reference < HALVES * min_int(model->classes, from->classes);
         reference++) {
        model->shares[reference / HALVES] = from->shares[reference / HALVES];
        if (model_uses(from, reference))
            model_copy_reference(model, reference, from, reference);
    }
    return true;
}

Model model_of_class(const Model *model, int index) {
    Model own = {model->lattice,
                 1,
                 {1},
                 model->priors,
                 model->ties_halves,
                 model->band,
                 {model->maps[reference_of(index, 0)], model->maps[reference_of(index, 1)]},
                 .views = model->views + reference_of(index, 0)};
    return own;
}

void model_blend(Model *model, const Model *towards, double share) {
    Spectrum noise = model->priors.noise;
    model->priors = towards->priors;
    for (int knot = 0; knot < KNOTS; knot++)
        model->priors.noise.at[knot] +=
            (1 - share) * (noise.at[knot] - towards->priors.noise.at[knot]);
    for (int index = 0; index < model->classes; index++)
        model->shares[index] += (model_has_class(towards, index) ? share : 1) *
                                (towards->shares[index] - model->shares[index]);
    for (int reference = 0; reference < HALVES * model->classes; reference++) {
        if (!model_uses(towards, reference))
            continue;
        float *own = model->maps[reference].values;
        const float *other = towards->maps[reference].values;
        for (size_t i = 0, count = map_floats(&model->maps[reference]); i < count; i++)
            own[i] += (float)share * (other[i] - own[i]);
        double *views = model->views[reference].at;
        for (int i = 0; i < DIRECTIONS; i++)
            views[i] += share * (towards->views[reference].at[i] - views[i]);
    }
}

void model_go_on(const Model *model, const Model *last, double share) {
    for (int reference = 0; reference < HALVES * model->classes; reference++) {
        float *own = model->maps[reference].values, *before = last->maps[reference].values;
        for (size_t i = 0, count = map_floats(&model->maps[reference]); i < count; i++) {
            float change = own[i] - before[i];
            before[i] = own[i];
            own[i] += (float)share * change;
        }
    }
}

bool model_is_splitting(const Model *model) {
    for (int index = 0; index < model->classes; index++)
        if (model->splits[index].is_due)
            return true;
    return false;
}

int model_occupied(const Model *model) {
    int count = 0;
    for (int index = 0; index < model->classes; index++)
        count += model_has_class(model, index);
    return count;
}

double model_mass(const Model *model) {
    double mass = 0;
    for (int reference = 0; reference < HALVES * model->classes; reference++) {
        const HalfCube *map =
            &model->maps[model_reference(model, reference / HALVES, reference % HALVES)];
        mass += model->shares[reference / HALVES] / HALVES *
                map->values[MAP_CHANNELS * cube_index(map, 0, 0, 0)];
    }
    return mass;
}

void model_normalise(Model *model) {
    double total = 0;
    for (int index = 0; index < model->classes; index++)
        total += model->shares[index];
    for (int index = 0; index < model->classes && total > 0; index++)
        model->shares[index] /= total;
}

double model_log_view(const Model *model, int reference, const Rotation *rotation) {
    return log(model->views[reference].at[direction_of(rotation->matrix[2])]);
}

uint64_t model_identity(const Model *model, uint64_t seed) {
    Priors priors = model->priors;
    uint64_t hash = XXH64(&priors, sizeof priors, seed);
    for (int reference = 0; reference < HALVES * model->classes; reference++) {
        ViewDensity views = model->views[reference];
        double share = model->shares[reference / HALVES];
        const HalfCube *map = &model->maps[reference];
        hash = XXH64(&views, sizeof views, XXH64(&share, sizeof share, hash));
        if (map->values)
            hash = XXH64(map->values, map_floats(map) * sizeof(float), hash);
    }
    return hash;
}
