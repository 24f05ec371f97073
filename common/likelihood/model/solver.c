#include "common/likelihood/model/solver.h"

#include "common/core/geometry/ball.h"

#include <string.h>

enum { MAX_STEPS = 40 };
/* Conjugate gradients stop at this share of the first squared residual. */
#define SOLVER_TOLERANCE 1e-5
/* Shares of the largest weight, and of full coverage, below which a step is damped. */
#define LEAST_WEIGHT 2e-3
#define LEAST_COVERAGE 0.05

bool solver_init(Solver *solver, const Setup *setup) {
    *solver = (Solver){.setup = setup,
                       .shell_count =
                           (int)(sqrt(signal_dim(setup)) / 2 * signal_side(setup->radius)) + 2};
    Transform *transform = &solver->transform;
    if (!transform_make_cube(
            transform, signal_dim(setup),
            fast_size(max_int(signal_side(setup->radius), (int)(3 * support_radius(setup))),
                      false)))
        return false;
    solver->matrix = transform->gain[0];
    solver->preconditioner = transform->gain[1];
    solver->products = transform->gain[2];
    for (int i = 0; i < 4; i++)
        solver->vectors[i] = POOL_NEW(&solver->pool, float, cube_size(setup));
    uint16_t *direction = solver->direction =
        wedge_is_set(setup->wedge) ? POOL_NEW(&solver->pool, uint16_t, transform->count) : NULL;
    if (direction)
        FOR_EACH_POINT (index, transform->frequencies) {
            double frequency[3];
            transform_frequencies(transform, index, frequency);
            *direction++ =
                index[0] || index[1] || index[2] ? (uint16_t)direction_of(frequency) : DIRECTIONS;
        }
    return !solver->pool.failed;
}

void solver_free(Solver *solver) {
    transform_free(&solver->transform);
    pool_free(&solver->pool);
}

bool equations_of(Equations *equations, Pool *pool, const Setup *setup, const AlignedSums *sums,
                  int reference) {
    const ReferenceSums *own = &sums->of[reference];
    double weight = own->contrast_squares + own->contrast_variances;
    *equations = (Equations){.weight = own->weight, .contrast = own->contrasts / own->copies};
    int side = signal_side(setup->radius);
    if (!grid_new_cube(&equations->gradient, pool, signal_dim(setup), side) ||
        !grid_new_cube(&equations->reference, pool, signal_dim(setup), side))
        return false;
    for (size_t i = 0, count = cube_size(setup); i < count; i++) {
        equations->gradient.values[i] = (float)own->gradient[i];
        equations->reference.values[i] = (float)(own->weighted[i] / weight);
    }
    for (int i = 0; i < DIRECTIONS; i++)
        equations->coverage[i] = own->coverage[i] / weight;
    return true;
}

static double shell_of(const Solver *solver, int ring) {
    return fmin(solver->shell_count - 1, ring_frequency(ring) * signal_side(solver->setup->radius));
}

/* Sets the matrix to A. */
static void set_weights(const Solver *solver, const Equations *equations) {
    const Transform *transform = &solver->transform;
    gain_of_spectrum(transform, &equations->weight, solver->matrix);
    for (size_t i = 0; i < transform->count && solver->direction; i++)
        if (solver->direction[i] < DIRECTIONS)
            solver->matrix[i] *=
                (float)fmax(LEAST_COVERAGE, equations->coverage[solver->direction[i]]);
}

static Shells mean_by_shell(const Solver *solver, const float *values) {
    const Transform *transform = &solver->transform;
    double totals[RINGS] = {0}, counts[RINGS] = {0};
    for (size_t i = 0; i < transform->count; i++) {
        totals[transform->ring[i]] += (double)transform->weight[i] * values[i];
        counts[transform->ring[i]] += transform->weight[i];
    }
    Shells mean = {0}, count = {0};
    for (int ring = 0; ring < RINGS; ring++) {
        mean.at[lround(shell_of(solver, ring))] += totals[ring];
        count.at[lround(shell_of(solver, ring))] += counts[ring];
    }
    for (int shell = 0; shell < solver->shell_count; shell++)
        mean.at[shell] =
            count.at[shell] > 0 ? mean.at[shell] / count.at[shell] : mean.at[max_int(0, shell - 1)];
    return mean;
}

Shells solver_weights(const Solver *solver, const Equations *equations) {
    set_weights(solver, equations);
    return mean_by_shell(solver, solver->matrix);
}

Shells solver_cross_power(const Solver *solver, const Grid *first, const Grid *second) {
    const Transform *transform = &solver->transform;
    for (int k = 0; k < 1 + (first != second); k++) {
        transform_embed(transform, k ? second : first, transform->values[0]);
        transform_forward(transform, transform->values[0], transform->spectrum[k]);
    }
    float volume = (float)ball_volume(first->dim, support_radius(solver->setup));
    const float complex *a = transform->spectrum[0], *b = transform->spectrum[first != second];
    for (size_t i = 0; i < transform->count; i++)
        solver->products[i] = (crealf(a[i]) * crealf(b[i]) + cimagf(a[i]) * cimagf(b[i])) / volume;
    return mean_by_shell(solver, solver->products);
}

/* Filters a vector and cuts it to the ball. Gives its product with the result. */
static double apply(const Solver *solver, const float *gain, Grid vector, float *result) {
    const Transform *transform = &solver->transform;
    const float *input = vector.values;
    transform_embed(transform, &vector, transform->values[0]);
    transform_filter(transform, gain, transform->values[0]);
    vector.values = result;
    transform_extract(transform, transform->values[0], &vector);
    grid_cut(&vector, support_radius(solver->setup));
    double product = 0;
    for (size_t i = 0, count = volume_of(vector.size); i < count; i++)
        product += (double)input[i] * result[i];
    return product;
}

static Grid like(const Grid *grid, float *values) {
    return (Grid){grid->dim, {grid->size[0], grid->size[1], grid->size[2]}, values};
}

/* Conjugate gradients. The preconditioner is the matrix's inverse but for the ball. */
static void add_solution(const Solver *solver, float *residual, Grid *signal) {
    float *eased = solver->vectors[1], *direction = solver->vectors[2], *image = solver->vectors[3];
    size_t count = volume_of(signal->size);
    double size = apply(solver, solver->preconditioner, like(signal, residual), direction),
           first_size = size;
    for (int step = 0; step < MAX_STEPS && size > SOLVER_TOLERANCE * first_size; step++) {
        float length =
            (float)(size / apply(solver, solver->matrix, like(signal, direction), image));
        for (size_t i = 0; i < count; i++) {
            signal->values[i] += length * direction[i];
            residual[i] -= length * image[i];
        }
        double next_size = apply(solver, solver->preconditioner, like(signal, residual), eased);
        for (size_t i = 0; i < count; i++)
            direction[i] = eased[i] + (float)(next_size / size) * direction[i];
        size = next_size;
    }
}

void solver_solve(const Solver *solver, const Equations *equations, const Shells *prior,
                  Grid *signal) {
    const Transform *transform = &solver->transform;
    float by_ring[RINGS] = {0}, *residual = solver->vectors[0];
    double largest = 0;
    for (int knot = 0; knot < KNOTS; knot++)
        largest = fmax(largest, equations->weight.at[knot]);
    for (int ring = 0; ring < RINGS && prior; ring++) {
        double place = shell_of(solver, ring);
        int shell = min_int((int)place, solver->shell_count - 2);
        by_ring[ring] = (float)(pow(prior->at[shell], shell + 1 - place) *
                                pow(prior->at[shell + 1], place - shell));
    }
    set_weights(solver, equations);
    for (size_t i = 0; i < transform->count; i++)
        solver->products[i] = by_ring[transform->ring[i]];
    apply(solver, solver->products, equations->reference, residual);
    for (size_t i = 0; i < transform->count; i++) {
        solver->matrix[i] =
            fmaxf(solver->matrix[i] + solver->products[i], (float)(LEAST_WEIGHT * largest));
        solver->preconditioner[i] = 1 / solver->matrix[i];
    }
    size_t count = volume_of(signal->size);
    for (size_t i = 0; i < count; i++) {
        residual[i] = equations->gradient.values[i] - residual[i];
        signal->values[i] = equations->reference.values[i];
    }
    add_solution(solver, residual, signal);
    for (size_t i = 0; i < count; i++)
        signal->values[i] *= (float)equations->contrast;
}
