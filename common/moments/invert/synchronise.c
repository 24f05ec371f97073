/* The paper's synchronisation of the rings (Appendix E.2). It pools the harmonics by dividing each
 * wrapped phase by its degree, which picks the wrong branch; we maximise their summed agreement. */
#include "common/core/base/linear.h"
#include "common/core/geometry/fourier.h"
#include "common/moments/invert/phases.h"
#include "common/moments/invert/rings.h"

#include <string.h>

/* Angles tried per period of the highest degree. */
enum { OVERSAMPLING = 8 };

typedef struct {
    const Layout *layout;
    const double *moments, *features;
    int angles;
    float complex *scores;
    fftwf_plan transform;
} Matcher;

/* The angle from `other` to `ring` as a phase, times the strength of the evidence. Degree m sees
 * m times that angle, so they are pooled by maximising the sum of Re(z_m exp(-i m angle)). */
static double complex match_rings(const Matcher *matcher, int ring, int other) {
    const Basis *basis = &matcher->layout->basis;
    double complex evidence[MAX_BANDLIMIT_2D + 1];
    double total = 0;
    int top = shell_top_degree(basis, min_int(ring, other)), best = 0;
    for (int m = 1; m <= top; m++) {
        evidence[m] = layout_gram_value(matcher->layout, matcher->moments, m, ring, other) *
                      conj(ring_coefficient(basis, matcher->features, ring, m)) *
                      ring_coefficient(basis, matcher->features, other, m);
        total += fabs(creal(evidence[m])) + fabs(cimag(evidence[m]));
    }
    memset(matcher->scores, 0, (size_t)matcher->angles * sizeof *matcher->scores);
    for (int m = 1; m <= top && total > 0; m++)
        matcher->scores[m] = (float complex)(evidence[m] / total);
    fftwf_execute(matcher->transform);
    for (int angle = 1; angle < matcher->angles; angle++)
        if (crealf(matcher->scores[angle]) > crealf(matcher->scores[best]))
            best = angle;
    return sqrt(total) * crealf(matcher->scores[best]) *
           cexp(2 * M_PI * I * best / matcher->angles);
}

bool synchronise_rings(const Layout *layout, const Moments *moments, double *features) {
    const Basis *basis = &layout->basis;
    int rings = basis->shells;
    Matcher matcher = {layout, moments->values, features, 64, NULL, NULL};
    while (matcher.angles < OVERSAMPLING * basis->top_degree)
        matcher.angles *= 2;
    Pool pool = {0};
    matcher.scores = POOL_NEW(&pool, float complex, matcher.angles);
    double complex *affinity = POOL_NEW(&pool, double complex, (rings * rings));
    double complex *turns = POOL_NEW(&pool, double complex, 2 * rings);
    bool ok = !pool.failed;
    if (ok) {
        matcher.transform = fftwf_plan_dft_1d(matcher.angles, matcher.scores, matcher.scores,
                                              FFTW_FORWARD, FFTW_ESTIMATE);
        for (int ring = 0; ring < rings; ring++)
            for (int other = 0; other <= ring; other++) {
                affinity[ring * rings + other] = match_rings(&matcher, ring, other);
                affinity[other * rings + ring] = conj(affinity[ring * rings + other]);
            }
        fftwf_destroy_plan(matcher.transform);
        top_eigenpair(rings, affinity, turns, turns + rings);
    }
    for (int ring = 0; ring < rings && ok; ring++)
        for (int m = 1; m <= basis->top_degree; m++)
            set_ring_coefficient(basis, features, ring, m,
                                 ring_coefficient(basis, features, ring, m) *
                                     cexp(I * m * carg(turns[ring])));
    pool_free(&pool);
    return ok;
}
