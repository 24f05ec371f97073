/* At each degree the matrix of ring pairs has rank one, so its top eigenvector gives all rings at
 * once, up to one phase. The bispectra of all rings then vote on those phases. */
#include "common/core/base/linear.h"
#include "common/moments/invert/phases.h"
#include "common/moments/invert/rings.h"

#include <string.h>

/* When degree 1 is weak, marching cannot tie degree 3 to degree 2, so this many ties are tried. */
enum { TRIAL_TURNS = 12 };

/* Noise of spectral radius `edge` inflates the top eigenvalue and turns its vector. This is the
 * length of the least-squares estimate (Benaych-Georges and Nadakuditi, 2011). */
static double shrunk_length(double eigenvalue, double edge) {
    if (eigenvalue <= edge)
        return 0;
    double true_value = (eigenvalue + sqrt(square(eigenvalue) - square(edge))) / 2;
    return sqrt(true_value * (1 - square(edge / (2 * true_value))));
}

/* Sets z[ring][m] for every ring; `space` holds rings * (rings + 2) values. */
static void factor_degree(const Layout *layout, const Moments *moments, int m, double complex *z,
                          double complex *space) {
    const Basis *basis = &layout->basis;
    int first = basis->first_shell[m], count = basis_shell_count(basis, m);
    double complex *vector = space, *matrix = space + (ptrdiff_t)2 * count;
    double noise = 0;
    for (int row = 0; row < count; row++)
        for (int column = 0; column < count; column++) {
            double scale = shell_scale(basis, first + row) * shell_scale(basis, first + column);
            matrix[row * count + column] =
                scale * layout_gram_value(layout, moments->values, m, first + row, first + column);
            if (moments->errors)
                noise += square(
                    scale * moments->errors[layout_gram(layout, m, first + row, first + column)]);
        }
    double length = shrunk_length(top_eigenpair(count, matrix, vector, vector + count),
                                  2 * sqrt(noise / count));
    for (int row = 0; row < count; row++)
        z[(first + row) * (basis->top_degree + 1) + m] =
            length * vector[row] / shell_scale(basis, first + row);
}

/* `phases` comes in as one candidate and goes out as the best. */
static void choose_phases(const PhaseProblem *problem, double complex *phases,
                          double complex *trial) {
    double best = phases_polish(problem, phases);
    for (int turn = 0; turn < TRIAL_TURNS && problem->top >= 3; turn++) {
        phases_march(problem, 1, trial);
        trial[3] *= cexp(2 * M_PI * I * turn / TRIAL_TURNS);
        phases_march(problem, 4, trial);
        double score = phases_polish(problem, trial);
        if (score > best * (1 + 1e-6)) {
            best = score;
            memcpy(phases, trial, (size_t)(problem->top + 1) * sizeof *phases);
        }
    }
}

bool join_rings(const Layout *layout, const Moments *moments, double *features) {
    const Basis *basis = &layout->basis;
    int rings = basis->shells, degrees = basis->top_degree + 1;
    Pool pool = {0};
    PhaseProblem problem = {basis->top_degree,
                            POOL_NEW(&pool, double complex, (degrees * degrees))};
    double complex *z = POOL_NEW(&pool, double complex, (rings * degrees));
    double complex *space = POOL_NEW(&pool, double complex, (rings * (rings + 2)));
    double complex *phases = POOL_NEW(&pool, double complex, 2 * degrees);
    if (pool.failed) {
        pool_free(&pool);
        return false;
    }
    for (int m = 1; m < degrees; m++) {
        factor_degree(layout, moments, m, z, space);
        for (int ring = 0; ring < rings; ring++)
            phases[m] += square(shell_scale(basis, ring)) * conj(z[ring * degrees + m]) *
                         ring_coefficient(basis, features, ring, m);
        phases[m] = unit_phase(phases[m]);
    }
    for (int ring = 0; ring < rings; ring++)
        phases_add_ring(&problem, layout, moments->values, ring, z + (ptrdiff_t)ring * degrees,
                        square(shell_scale(basis, ring)));
    choose_phases(&problem, phases, phases + degrees);
    for (int ring = 0; ring < rings; ring++)
        for (int m = 1; m < degrees; m++)
            set_ring_coefficient(basis, features, ring, m, phases[m] * z[ring * degrees + m]);
    pool_free(&pool);
    return true;
}
