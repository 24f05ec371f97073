#include "common/likelihood/model/cube_solution.h"

#include "common/core/measure/correlation.h"
#include "common/core/pose/registration.h"
#include "common/likelihood/model/solver.h"

/* A shell keeps at least this much of its power, which keeps the equations well conditioned. */
#define LEAST_RESULT_GAIN 1e-3

/* Moves the second half onto the first. */
static bool register_halves(const Solver *solver, const Kernels *kernels,
                            Equations equations[HALVES], Grid halves[HALVES]) {
    double radius = support_radius(solver->setup);
    Pose pose;
    if (!register_signals(kernels, &halves[0], &halves[1], radius, false, &pose))
        return false;
    Grid *grids[] = {&equations[1].gradient, &equations[1].reference, &halves[1]};
    for (int i = 0; i < 3; i++) {
        if (!signal_pull_back(grids[i], &pose, grids[i]))
            return false;
        grid_cut(grids[i], radius);
    }
    return true;
}

/* A ring has so few independent numbers that chance often holds it above the threshold, and the
 * halves were turned to fit each other. So each loses a standard error. */
static void discount_rings(const Setup *setup, Average *average) {
    int side = average->halves->size[0];
    for (int ring = 1; ring <= side / 2; ring++) {
        double own = average->correlation[ring],
               numbers = 2 * M_PI * ring * ball_volume(2, support_radius(setup) / side);
        average->correlation[ring] = fmax(fmin(0, own), own - (1 - square(own)) / sqrt(numbers));
    }
}

static bool correlate_halves(const Solver *solver, const Equations equations[HALVES],
                             Average *average) {
    Shells first = solver_weights(solver, &equations[0]),
           second = solver_weights(solver, &equations[1]), noise;
    for (int shell = 0; shell < solver->shell_count; shell++)
        noise.at[shell] = equations[0].contrast * equations[1].contrast /
                          (sqrt(first.at[shell]) * sqrt(second.at[shell]) + 1e-300);
    const Grid *halves = average->halves;
    return fourier_correlation(&halves[0], &halves[1], support_radius(solver->setup), noise.at,
                               average->correlation);
}

static void join_equations(Equations *total, const Equations *more, double share) {
    for (size_t i = 0; i < volume_of(total->gradient.size); i++) {
        total->gradient.values[i] += more->gradient.values[i];
        total->reference.values[i] +=
            (float)share * (more->reference.values[i] - total->reference.values[i]);
    }
    for (int knot = 0; knot < KNOTS; knot++)
        total->weight.at[knot] += more->weight.at[knot];
    for (int i = 0; i < DIRECTIONS; i++)
        total->coverage[i] += share * (more->coverage[i] - total->coverage[i]);
    total->contrast += share * (more->contrast - total->contrast);
}

/* The Wiener term: what the halves share is signal, and their mean has half the noise of each. */
static Shells prior_from_halves(const Solver *solver, const Equations *equations,
                                const Grid halves[HALVES]) {
    Shells prior = solver_weights(solver, equations),
           shared = solver_cross_power(solver, &halves[0], &halves[1]);
    Shells first = solver_cross_power(solver, &halves[0], &halves[0]),
           second = solver_cross_power(solver, &halves[1], &halves[1]);
    for (int shell = 0; shell < solver->shell_count; shell++) {
        double noise = fmax(0, (first.at[shell] + second.at[shell]) / 2 - shared.at[shell]) / 2;
        prior.at[shell] *=
            noise > 0 ? noise / fmax(shared.at[shell], LEAST_RESULT_GAIN * noise) : 0;
    }
    return prior;
}

bool solve_directly(const Setup *setup, const Kernels *kernels, const AlignedSums *sums, Pool *pool,
                    Average *average) {
    Solver solver;
    Equations equations[HALVES];
    bool ok = solver_init(&solver, setup) && equations_of(&equations[0], pool, setup, sums, 0) &&
              equations_of(&equations[1], pool, setup, sums, 1);
    for (int half = 0; half < HALVES && ok; half++)
        solver_solve(&solver, &equations[half], NULL, &average->halves[half]);
    ok = ok && register_halves(&solver, kernels, equations, average->halves) &&
         correlate_halves(&solver, equations, average);
    if (ok && setup->dim == 2)
        discount_rings(setup, average);
    if (ok) {
        join_equations(&equations[0], &equations[1], sums->of[1].copies / average->copies);
        Shells prior = prior_from_halves(&solver, &equations[0], average->halves);
        solver_solve(&solver, &equations[0], &prior, &average->signal);
    }
    solver_free(&solver);
    return ok;
}
