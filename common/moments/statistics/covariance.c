#include "common/moments/statistics/covariance.h"

#include "common/moments/kernels/stencils.h"

#include <stdlib.h>
#include <string.h>

enum { CHUNK = 32 };

/* Only stencils of one symmetry in overlapping shells are correlated. Ranked by shell within its
 * symmetry, each feature therefore has a short band of neighbours. */
struct Covariance {
    int band;
    int *symmetry, *rank;
    float *values; /* [feature of the lower rank][difference of ranks] */
};

static void rank_features(Covariance *covariance, const Basis *basis) {
    int counts[MAX_SYMMETRIES] = {0};
    for (int shell = 0; shell < basis->shells; shell++)
        for (int degree = 0; degree <= shell_top_degree(basis, shell); degree++)
            for (int i = 0; i < basis_width(basis, degree); i++) {
                int feature = basis_feature(basis, degree, shell) + i;
                covariance->symmetry[feature] = harmonic_symmetry(basis->dim, degree, i);
                covariance->rank[feature] = counts[covariance->symmetry[feature]]++;
            }
}

/* A panel's rows are consecutive in rank. `turned` has room for its columns, each a band long. */
static void add_panel(Covariance *covariance, int dim, const Panel *panel, const PanelRows *rows,
                      float *turned) {
    int count = rows->row_count, columns = rows->column_count, families = panel->family_count;
    if (count == 0)
        return;
    int images = (2 << dim) * families / columns; /* that a column sums */
    int pitch = count + CHUNK;
    memset(turned, 0, (size_t)pitch * columns * sizeof *turned);
    for (int k = 0; k < columns; k++) {
        float repeats = (float)(images * family_repeats(dim, panel->families[k % families]));
        for (int row = 0; row < count; row++)
            turned[k * pitch + row] = repeats * rows->weights[row * columns + k];
    }
    for (int row = 0; row < count; row++)
        for (int other = row; other < count; other += CHUNK) {
            float sums[CHUNK] = {0};
            for (int k = 0; k < columns; k++)
#pragma GCC unroll 32
                for (int i = 0; i < CHUNK; i++)
                    sums[i] += rows->weights[row * columns + k] * turned[k * pitch + other + i];
            float *values =
                covariance->values + (size_t)rows->features[row] * covariance->band + (other - row);
            for (int i = 0; i < min_int(CHUNK, count - other); i++)
                values[i] += sums[i];
        }
}

static bool sum_panels(Covariance *covariance, Pool *pool, Pool *scratch, const Basis *basis) {
    const Stencils *stencils = stencils_new(scratch, basis);
    if (!stencils)
        return false;
    for (int index = 0; index < stencils->panel_count; index++)
        for (int symmetry = 0; symmetry < MAX_SYMMETRIES; symmetry++)
            covariance->band =
                max_int(covariance->band, stencils->panels[index].rows[symmetry].row_count);
    size_t band = (size_t)covariance->band;
    covariance->values = POOL_NEW(pool, float, band * basis->feature_count);
    float *turned = POOL_NEW(scratch, float, 2 * (band + CHUNK) * PANEL_FAMILIES);
    if (pool->failed || scratch->failed)
        return false;
    for (int index = 0; index < stencils->panel_count; index++)
        for (int symmetry = 0; symmetry < MAX_SYMMETRIES; symmetry++) {
            const Panel *panel = &stencils->panels[index];
            add_panel(covariance, basis->dim, panel, &panel->rows[symmetry], turned);
        }
    return true;
}

Covariance *covariance_new(Pool *pool, const Basis *basis) {
    Covariance *covariance = POOL_NEW(pool, Covariance, 1);
    int *symmetry = POOL_NEW(pool, int, basis->feature_count);
    int *rank = POOL_NEW(pool, int, basis->feature_count);
    if (pool->failed)
        return NULL;
    *covariance = (Covariance){.symmetry = symmetry, .rank = rank};
    rank_features(covariance, basis);

    Pool scratch = {0};
    bool ok = sum_panels(covariance, pool, &scratch, basis);
    pool_free(&scratch);
    return ok ? covariance : NULL;
}

double covariance_of(const Covariance *covariance, int feature, int other) {
    int gap = covariance->rank[other] - covariance->rank[feature];
    if (covariance->symmetry[feature] != covariance->symmetry[other] ||
        abs(gap) >= covariance->band)
        return 0;
    return covariance->values[(size_t)(gap > 0 ? feature : other) * covariance->band + abs(gap)];
}
