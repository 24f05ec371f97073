/* The paper's inversion of each ring (Appendix E.2): amplitudes from order 2, phases marched
 * through order 3. */
#include "common/moments/invert/rings.h"

#include "common/moments/invert/phases.h"

#include <string.h>

bool invert_rings(const Layout *layout, const Moments *moments, double *features) {
    const Basis *basis = &layout->basis;
    size_t degrees = (size_t)basis->top_degree + 1;
    Pool pool = {0};
    double complex *terms = POOL_NEW(&pool, double complex, (degrees * degrees));
    double complex *sizes = POOL_NEW(&pool, double complex, degrees);
    double complex *phases = POOL_NEW(&pool, double complex, degrees);
    bool ok = !pool.failed;
    for (int ring = 0; ring < basis->shells && ok; ring++) {
        PhaseProblem problem = {shell_top_degree(basis, ring), terms};
        memset(terms, 0, (size_t)(problem.top + 1) * (problem.top + 1) * sizeof *terms);
        for (int m = 1; m <= problem.top; m++)
            sizes[m] = sqrt(fmax(0, moments->values[layout_gram(layout, m, ring, ring)]));
        phases_add_ring(&problem, layout, moments->values, ring, sizes, 1);
        phases_march(&problem, 1, phases);
        features[ring] = moments->values[layout->order_start[1] + ring];
        for (int m = 1; m <= problem.top; m++)
            set_ring_coefficient(basis, features, ring, m, sizes[m] * phases[m]);
    }
    pool_free(&pool);
    return ok;
}
