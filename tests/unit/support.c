#include "tests/unit/support.h"

#include "common/core/base/random.h"
#include "common/core/geometry/ball.h"
#include "common/simulate/specimen.h"

#include <string.h>

int pool_setup(void **state) {
    *state = calloc(1, sizeof(Pool));
    return *state == NULL;
}

int pool_teardown(void **state) {
    pool_free(*state);
    free(*state);
    return 0;
}

void check_below(double value, double bound, const char *text, const char *file, int line) {
    if (value < bound)
        return;
    print_error("%s is %g, not below %g\n", text, value, bound);
    _fail(file, line);
}

double relative_difference(const double *a, const double *b, size_t count) {
    double misfit = 0, power = 0;
    for (size_t i = 0; i < count; i++) {
        misfit += square(a[i] - b[i]);
        power += square(b[i]);
    }
    return sqrt(misfit / power);
}

static void add_normal(float *values, size_t count, int seed) {
    draw_add_normal((Draw){(uint64_t)seed, DRAW_NOISE, 0, 0}, 0, (int)count, 1, values);
}

float *normal_floats(Pool *pool, size_t count, int seed) {
    float *values = POOL_NEW(pool, float, count);
    must(values);
    add_normal(values, count, seed);
    return values;
}

double *normal_doubles(Pool *pool, size_t count, int seed) {
    const float *narrow = normal_floats(pool, count, seed);
    double *values = POOL_NEW(pool, double, count);
    must(values);
    for (size_t i = 0; i < count; i++)
        values[i] = narrow[i];
    return values;
}

Rotation random_rotation(int dim, int seed) {
    float normal[4] = {0};
    draw_add_normal((Draw){(uint64_t)seed, DRAW_ROTATION, 0, 0}, 0, 4, 1, normal);
    return rotation_from_direction(dim, (double[]){normal[0], normal[1], normal[2], normal[3]});
}

Plan make_plan(Pool *pool, Setup setup) {
    Plan plan;
    setup.accumulated = true;
    setup_choose_defaults(&setup);
    must(plan_make(&plan, pool, &setup));
    return plan;
}

Patches blank_patches(Pool *pool, int dim, int side, int count) {
    Patches patches = {.size = {side, side, dim == 3 ? side : 1}, .span = {0, 0, 1, count}};
    patches.core = box_of_size(patches.size);
    patches.values = POOL_NEW(pool, float, volume_of(patches.size) * count);
    must(patches.values);
    return patches;
}

Patches noise_patches(Pool *pool, int dim, int side, int count, int seed) {
    Patches patches = blank_patches(pool, dim, side, count);
    add_normal(patches.values, volume_of(patches.size) * count, seed);
    return patches;
}

Batch accumulate(Pool *pool, const Plan *plan, const Patches *patches, const Kernels *kernels,
                 int threads) {
    Accumulator accumulator;
    must(accumulator_init(&accumulator, plan, kernels, threads) &&
         accumulator_add(&accumulator, patches) && accumulator_close_batch(&accumulator));
    Batch batch = accumulator.batch;
    batch.ledger = (Ledger){0};
    batch.sums = POOL_NEW(pool, double, plan->sum_count);
    must(batch.sums);
    memcpy(batch.sums, accumulator.batch.sums, plan->sum_count * sizeof(double));
    accumulator_free(&accumulator);
    return batch;
}

Grid phantom_signal(Pool *pool, int dim, double radius) {
    Grid source, signal = {0};
    must(phantom_make(pool, dim, &source) &&
         specimen_make(pool, &source, &(Cropping){.radius = radius, .crop = 1}, &signal));
    return signal;
}

Grid beads_signal(Pool *pool, int dim, double radius, int chain) {
    Grid source, signal = {0};
    must(beads_make(pool, dim, (uint64_t)chain, &source) &&
         specimen_make(pool, &source, &(Cropping){.radius = radius, .crop = 1}, &signal));
    grid_cut(&signal, radius);
    return signal;
}
