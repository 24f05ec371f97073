#include "common/moments/refine/weights.h"

#include "common/moments/harmonics/layout.h"

#define SINGLE_BATCH_ERROR 0.01
/* The group's level counts as this many degrees of freedom. */
#define GROUP_FREEDOM 8.0
/* No factor counts as weaker than this share of the signal's mean square. */
#define WEAKEST_POWER 1e-7

typedef struct {
    const Layout *layout;
    const Moments *moments;
    Uncertainty *uncertainty;
    double masses[MAX_SHELLS], weakest;
} Sizer;

/* The root mean square of one component of a feature, with its noise. */
static double factor_size(const Sizer *sizer, int degree, int shell) {
    double power = fabs(sizer->moments->values[layout_gram(sizer->layout, degree, shell, shell)]);
    double noise = square(sizer->moments->sigma) * M_SQRT1_2 / sizer->masses[shell];
    return sqrt(power / basis_width(&sizer->layout->basis, degree) + noise + sizer->weakest);
}

static void set_size(const Sizer *sizer, size_t entry, double size) {
    Uncertainty *uncertainty = sizer->uncertainty;
    uncertainty->size[entry] = size;
    uncertainty->group[entry] = uncertainty->group_count;
    uncertainty->count++;
}

static void size_orders_1_and_2(const Sizer *sizer) {
    const Layout *layout = sizer->layout;
    const Basis *basis = &layout->basis;
    for (int shell = 0; shell < basis->shells; shell++)
        set_size(sizer, layout->order_start[1] + shell, factor_size(sizer, 0, shell));
    sizer->uncertainty->group_count++;
    for (int degree = 0; degree <= basis->top_degree; degree++, sizer->uncertainty->group_count++)
        for (int row = basis->first_shell[degree]; row < basis->shells; row++)
            for (int shell = basis->first_shell[degree]; shell < basis->shells; shell++)
                set_size(sizer, layout_gram(layout, degree, row, shell),
                         sqrt(basis_width(basis, degree)) * factor_size(sizer, degree, row) *
                             factor_size(sizer, degree, shell));
}

static void size_ring(const Sizer *sizer, int ring) {
    int top = shell_top_degree(&sizer->layout->basis, ring);
    for (int m1 = 0; 2 * m1 <= top; m1++, sizer->uncertainty->group_count++)
        for (int m2 = m1; m1 + m2 <= top; m2++) {
            size_t entry = layout_ring_entry(sizer->layout, ring, top, m1, m2);
            double size = 2 * factor_size(sizer, m1, ring) * factor_size(sizer, m2, ring) *
                          factor_size(sizer, m1 + m2, ring);
            set_size(sizer, entry, size);
            if (m1 > 0) /* otherwise the entry is real */
                set_size(sizer, entry + 1, size);
        }
}

static void size_triple(const Sizer *sizer, const Triple *triple) {
    const int *degree = triple->coupling.degree;
    Box shells = layout_triple_shells(sizer->layout, triple);
    FOR_EACH_POINT (shell, shells) {
        /* Swapping factors of equal degree repeats an entry, or with an odd sum negates it. */
        int gap = (degree[0] + degree[1] + degree[2]) % 2;
        if ((degree[0] == degree[1] && shell[0] + gap > shell[1]) ||
            (degree[1] == degree[2] && shell[1] + gap > shell[2]))
            continue;
        set_size(sizer, layout_triple_entry(sizer->layout, triple, shell),
                 factor_size(sizer, degree[0], shell[0]) * factor_size(sizer, degree[1], shell[1]) *
                     factor_size(sizer, degree[2], shell[2]));
    }
    sizer->uncertainty->group_count++;
}

bool uncertainty_pool(const Uncertainty *uncertainty, size_t entries, double freedom,
                      double *variance) {
    Pool pool = {0};
    double(*groups)[2] = pool_alloc(&pool, (size_t)uncertainty->group_count, sizeof *groups);
    if (!groups)
        return false;
    for (size_t i = 0; i < entries; i++)
        if (uncertainty->size[i] > 0) {
            groups[uncertainty->group[i]][0] += variance[i] / square(uncertainty->size[i]);
            groups[uncertainty->group[i]][1]++;
        }
    for (size_t i = 0; i < entries; i++)
        if (uncertainty->size[i] > 0) {
            const double *group = groups[uncertainty->group[i]];
            double typical = square(uncertainty->size[i]) * group[0] / group[1];
            variance[i] =
                (freedom * variance[i] + GROUP_FREEDOM * typical) / (freedom + GROUP_FREEDOM);
        }
    pool_free(&pool);
    return true;
}

bool uncertainty_make(Uncertainty *uncertainty, Pool *pool, const Plan *plan,
                      const Moments *moments) {
    size_t entries = plan->moment_count;
    const Layout *layout = plan->layout;
    *uncertainty = (Uncertainty){.size = POOL_NEW(pool, double, entries),
                                 .group = POOL_NEW(pool, int, entries),
                                 .variance = POOL_NEW(pool, double, entries)};
    if (pool->failed)
        return false;
    Sizer sizer = {layout,
                   moments,
                   uncertainty,
                   {0},
                   WEAKEST_POWER * layout_mean_square(layout, moments->values)};
    shell_masses(&layout->basis, sizer.masses);
    size_orders_1_and_2(&sizer);
    for (int ring = 0; ring < layout->basis.shells && layout->basis.dim == 2; ring++)
        size_ring(&sizer, ring);
    for (int index = 0; index < layout->triple_count; index++)
        size_triple(&sizer, &layout->triples[index]);
    for (size_t i = 0; i < entries; i++)
        uncertainty->variance[i] = square(
            moments->errors ? moments->errors[i] : SINGLE_BATCH_ERROR * uncertainty->size[i]);
    return uncertainty_pool(uncertainty, entries, (double)(moments->batches - 1),
                            uncertainty->variance);
}
