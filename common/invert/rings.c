#include "common/invert/rings.h"

#include "common/invert/phases.h"

#include <string.h>

bool invert_rings(const Layout *layout, const Moments *moments, double *features) {
    const Basis *basis = &layout->basis;
    size_t degrees = (size_t)basis->top_degree + 1;
    Pool pool = {0};
    double complex *votes = POOL_NEW(&pool, double complex, (degrees * degrees));
    double complex *sizes = POOL_NEW(&pool, double complex, degrees);
    double complex *phases = POOL_NEW(&pool, double complex, degrees);
    bool ok = !pool.failed;
    for (int ring = 0; ring < basis->shells && ok; ring++) {
        Ballot ballot = {shell_top_degree(basis, ring), votes};
        memset(votes, 0, (size_t)(ballot.top + 1) * (ballot.top + 1) * sizeof *votes);
        for (int m = 1; m <= ballot.top; m++)
            sizes[m] = sqrt(fmax(0, moments->values[layout_gram(layout, m, ring, ring)]));
        ballot_add_ring(&ballot, layout, moments->values, ring, sizes, 1);
        ballot_march(&ballot, 1, phases);
        features[ring] = moments->values[layout->order_start[1] + ring];
        for (int m = 1; m <= ballot.top; m++)
            set_ring_coefficient(basis, features, ring, m, sizes[m] * phases[m]);
    }
    pool_free(&pool);
    return ok;
}
