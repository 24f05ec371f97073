/* The maximisation step. With g the summed gradient, A the summed T^2 and r the reference, the
 * signal x in the ball solves (A + P) (x - r) = g - P r, where P is the inverse of its prior power.
 * The gradient is exact, so an A that is only near the truth does not bias the result. */
#pragma once
#include "common/core/transfer/transform.h"
#include "common/data/sums.h"

/* A function of the shells of a cube of the signal's side, at 0, 1, ... cycles a side. */
typedef struct {
    double at[MAX_RADIUS_3D * 2];
} Shells;

typedef struct {
    Grid gradient, reference;
    Spectrum weight;
    double coverage[DIRECTIONS]; /* as shares */
    double contrast;             /* the mean, by which the result is multiplied */
} Equations;

typedef struct {
    const Setup *setup;
    Transform transform;
    int shell_count;
    uint16_t *direction;                       /* of each coefficient, under a wedge */
    float *matrix, *preconditioner, *products; /* for each coefficient */
    float *vectors[4];
    Pool pool;
} Solver;

/* The setup must outlive it. Free it also when this fails. */
MUST_CHECK bool solver_init(Solver *solver, const Setup *setup);
void solver_free(Solver *solver);

/* The reference must have a copy. The pool owns the grids. */
MUST_CHECK bool equations_of(Equations *equations, Pool *pool, const Setup *setup,
                             const AlignedSums *sums, int reference);
/* With no prior, the step is only kept from growing where A is all but 0. `signal` is a cube of the
 * signal's side. */
void solver_solve(const Solver *solver, const Equations *equations, const Shells *prior,
                  Grid *signal);
/* The mean of A over each shell. */
Shells solver_weights(const Solver *solver, const Equations *equations);
/* The cross power of two signals, on the scale where white noise in the ball has its variance. */
Shells solver_cross_power(const Solver *solver, const Grid *first, const Grid *second);
