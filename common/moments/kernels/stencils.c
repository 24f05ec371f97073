#include "common/moments/kernels/stencils.h"

#include <string.h>

typedef struct {
    const Basis *basis;
    Pool *pool;
    double masses[MAX_SHELLS];
    int shells_seen;
} Builder;

static int interval_of(const Basis *basis, const int pixel[3]) {
    double radius = point_norm(pixel);
    return radius < basis->outer_radius && pixel[0] >= pixel[1]
               ? min_int(basis->shells, (int)(radius / basis->spacing))
               : -1;
}

/* Visits the stencils of one shell, appending each to the rows of its symmetry. With no `harmonics`
 * it only counts them. */
static void append_shell(const Builder *builder, Panel *panel, int shell, const double *harmonics) {
    const Basis *basis = builder->basis;
    size_t harmonic_stride = (size_t)harmonic_count(basis->dim, basis->top_degree);
    double profile[PANEL_FAMILIES];
    for (int k = 0; k < panel->family_count && harmonics; k++)
        profile[k] = shell_profile(basis, shell, point_norm(panel->families[k])) /
                     (builder->masses[shell] * family_repeats(basis->dim, panel->families[k]));
    for (int degree = 0; degree <= shell_top_degree(basis, shell); degree++)
        for (int i = 0; i < basis_width(basis, degree); i++) {
            PanelRows *rows = &panel->rows[harmonic_symmetry(basis->dim, degree, i)];
            size_t row = (size_t)rows->row_count++;
            if (!harmonics)
                continue;
            rows->first_fresh_row += shell < builder->shells_seen;
            rows->features[row] = basis_feature(basis, degree, shell) + i;
            const double *harmonic = harmonics + harmonic_offset(basis->dim, degree) + i;
            for (int k = 0; k < rows->column_count; k++)
                rows->weights[row * rows->column_count + k] =
                    (float)(profile[k % panel->family_count] * harmonic[k * harmonic_stride]);
        }
}

static bool fill_panel(Builder *builder, Panel *panel, int interval, double *harmonics) {
    const Basis *basis = builder->basis;
    int first, end;
    shells_in_interval(basis, interval, &first, &end);
    for (int shell = first; shell < end; shell++)
        append_shell(builder, panel, shell, NULL);
    int families = panel->family_count;
    for (int symmetry = 0; symmetry < MAX_SYMMETRIES; symmetry++) {
        PanelRows *rows = &panel->rows[symmetry];
        if (symmetry % SWAP_ODD >= 1 << basis->dim ||
            (symmetry >= SWAP_ODD && !has_even_order(symmetry)))
            continue;
        rows->first_column = (2 * (symmetry % SWAP_ODD) + symmetry / SWAP_ODD) * families;
        rows->column_count = has_even_order(symmetry) ? families : 2 * families;
        int64_t padded = divide_up(rows->row_count, PANEL_ROW_TILE) * PANEL_ROW_TILE;
        rows->features = POOL_NEW(builder->pool, int, padded);
        rows->weights = POOL_NEW(builder->pool, float, padded * rows->column_count);
        rows->row_count = 0;
    }
    if (builder->pool->failed)
        return false;
    for (int k = 0; k < 2 * families; k++) {
        const int *family = panel->families[k % families], swapped = k / families;
        harmonics_at_pixel(basis->dim, basis->top_degree,
                           (int[]){family[swapped], family[1 - swapped], family[2]},
                           harmonics + (size_t)k * harmonic_count(basis->dim, basis->top_degree));
    }
    for (int shell = first; shell < end; shell++)
        append_shell(builder, panel, shell, harmonics);
    builder->shells_seen = end;
    return true;
}

Stencils *stencils_new(Pool *pool, const Basis *basis) {
    Box octant = basis_octant(basis);
    /* A counting sort of the families by the interval between shell boundaries that they lie in. */
    int start[MAX_SHELLS + 2] = {0}, filled[MAX_SHELLS + 1] = {0};
    FOR_EACH_POINT (pixel, octant)
        if (interval_of(basis, pixel) >= 0)
            start[interval_of(basis, pixel) + 1]++;
    for (int interval = 0; interval <= basis->shells; interval++)
        start[interval + 1] += start[interval];
    int family_count = start[basis->shells + 1];

    Stencils *stencils = POOL_NEW(pool, Stencils, 1);
    Panel *panels = POOL_NEW(pool, Panel, family_count / PANEL_FAMILIES + basis->shells + 1);
    int(*families)[3] = pool_alloc(pool, (size_t)family_count, sizeof *families);
    double *harmonics =
        POOL_NEW(pool, double, 2 * PANEL_FAMILIES * harmonic_count(basis->dim, basis->top_degree));
    if (pool->failed)
        return NULL;
    FOR_EACH_POINT (pixel, octant) {
        int interval = interval_of(basis, pixel);
        if (interval >= 0)
            memcpy(families[start[interval] + filled[interval]++], pixel, sizeof *families);
    }

    *stencils = (Stencils){.dim = basis->dim, .panels = panels};
    Builder builder = {.basis = basis, .pool = pool};
    shell_masses(basis, builder.masses);
    for (int interval = 0; interval <= basis->shells; interval++) {
        Box all = {{start[interval], 0, 0}, {filled[interval], 1, 1}};
        int parts[3] = {(int)divide_up(filled[interval], PANEL_FAMILIES), 1, 1};
        for (int index = 0; index < parts[0]; index++) {
            Box part = box_part(all, parts, index);
            Panel *panel = &panels[stencils->panel_count++];
            *panel = (Panel){.family_count = part.size[0], .families = families + part.lo[0]};
            if (!fill_panel(&builder, panel, interval, harmonics))
                return NULL;
        }
    }
    return stencils;
}
