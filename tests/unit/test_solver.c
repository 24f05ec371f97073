/* The conjugate gradients of the maximisation step, against a dense matrix. */
#include "common/core/geometry/ball.h"
#include "common/likelihood/model/solver.h"
#include "tests/unit/support.h"

#include <gsl/gsl_linalg.h>

/* Each point's place in a cube of this side, counted from the cube's centre. */
static int32_t *ball_offsets(const Ball *ball, Pool *pool, int side) {
    int32_t *offsets = POOL_NEW(pool, int32_t, ball->count);
    for (int i = 0; i < ball->count && offsets; i++)
        offsets[i] = ((int)ball->coordinate[2][i] * side + (int)ball->coordinate[1][i]) * side +
                     (int)ball->coordinate[0][i];
    return offsets;
}

static double prior_at(double shell) {
    return 0.3 * pow(1.4, shell);
}

/* A and P are convolutions. This gives their kernels, by plain sums over the frequencies. */
static void make_kernels(const Solver *solver, const Equations *equations, const Grid *data,
                         const Grid *prior) {
    Box box = grid_centred_box(data);
    int side = data->size[0];
    FOR_EACH_POINT (index, box) {
        double frequency[3] = {(double)index[0] / side, (double)index[1] / side,
                               (double)index[2] / side};
        int ring = ring_of(point_norm(index) / side);
        double weight = spectrum_at(&equations->weight, ring),
               damping = prior_at(ring_frequency(ring) * signal_side(solver->setup->radius));
        if (wedge_is_set(solver->setup->wedge) && point_norm(index) > 0)
            weight *= equations->coverage[direction_of(frequency)];
        FOR_EACH_POINT (lag, box) {
            double wave =
                cos(2 * M_PI * dot_product(frequency, (double[]){lag[0], lag[1], lag[2]})) /
                (double)volume_of(box.size);
            data->values[box_index(&box, lag)] += (float)(weight * wave);
            prior->values[box_index(&box, lag)] += (float)(damping * wave);
        }
    }
}

static double kernel_between(const Grid *kernel, const Ball *ball, int i, int k) {
    Box box = grid_centred_box(kernel);
    int lag[3] = {0};
    for (int axis = 0; axis < kernel->dim; axis++)
        lag[axis] =
            wrap((int)(ball->coordinate[axis][i] - ball->coordinate[axis][k]) - box.lo[axis],
                 box.size[axis]) +
            box.lo[axis];
    return kernel->values[box_index(&box, lag)];
}

static Equations random_equations(Pool *pool, const Setup *setup) {
    Equations equations = {.contrast = 1.3};
    for (int k = 0; k < 2; k++) {
        Grid *grid = k ? &equations.gradient : &equations.reference;
        must(grid_new_cube(grid, pool, setup->dim, signal_side(setup->radius)));
        grid->values = normal_floats(pool, cube_size(setup), k + 1);
        grid_cut(grid, support_radius(setup));
    }
    /* It has zeros, as under a CTF. It ends before the Nyquist frequency, which has two directions.
     */
    for (int knot = 0; knot_frequency(knot) < 0.46; knot++)
        equations.weight.at[knot] = 20 * square(sin(40 * square(knot_frequency(knot))));
    for (int i = 0; i < DIRECTIONS; i++)
        equations.coverage[i] = 0.6 + 0.4 * sin(i);
    return equations;
}

static double solver_error(Pool *pool, Setup setup) {
    Solver solver;
    Equations equations = random_equations(pool, &setup);
    Grid signal, data, prior;
    Ball ball;
    must(solver_init(&solver, &setup) &&
         grid_new_cube(&signal, pool, setup.dim, signal_side(setup.radius)) &&
         grid_new_cube(&data, pool, setup.dim, solver.transform.size[0]) &&
         grid_new_cube(&prior, pool, setup.dim, solver.transform.size[0]) &&
         ball_make(&ball, pool, setup.dim, support_radius(&setup), 1));
    Shells shells = {0};
    for (int shell = 0; shell < solver.shell_count; shell++)
        shells.at[shell] = prior_at(shell);
    solver_solve(&solver, &equations, &shells, &signal);
    make_kernels(&solver, &equations, &data, &prior);
    solver_free(&solver);

    /* (A + P) (x - r) = g - P r is (A + P) x = g + A r. */
    size_t count = (size_t)ball.count, middle = cube_size(&setup) / 2;
    const int32_t *places = ball_offsets(&ball, pool, signal.size[0]);
    double *matrix = POOL_NEW(pool, double, (count * count)),
           *plain = POOL_NEW(pool, double, count), *fast = POOL_NEW(pool, double, count);
    must(places && matrix && plain && fast);
    for (int i = 0; i < ball.count; i++) {
        fast[i] = (signal.values + middle)[places[i]] / equations.contrast;
        plain[i] = (equations.gradient.values + middle)[places[i]];
        for (int k = 0; k < ball.count; k++) {
            matrix[i * count + k] =
                kernel_between(&data, &ball, i, k) + kernel_between(&prior, &ball, i, k);
            plain[i] += kernel_between(&data, &ball, i, k) *
                        (equations.reference.values + middle)[places[k]];
        }
    }
    gsl_matrix_view dense = gsl_matrix_view_array(matrix, count, count);
    gsl_vector_view right = gsl_vector_view_array(plain, count);
    must(gsl_linalg_cholesky_decomp1(&dense.matrix) == 0 &&
         gsl_linalg_cholesky_svx(&dense.matrix, &right.vector) == 0);
    return relative_difference(fast, plain, count);
}

/* The solver stops at 0.3% of its first residual. */
static void the_solution_equals_that_of_the_dense_matrix(void **state) {
    assert_below(solver_error(*state, (Setup){.dim = 2, .radius = 7}), 0.005);
    assert_below(solver_error(*state, (Setup){.dim = 3, .radius = 3}), 0.005);
    assert_below(
        solver_error(*state, (Setup){.dim = 3, .radius = 3, .wedge = {.low = -50, .high = 50}}),
        0.005);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        POOL_TEST(the_solution_equals_that_of_the_dense_matrix),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
