/* The features c(t): fold each panel's orbits, then one small matrix product per parity. */
#include "common/kernels/variant/vector.h"

enum { TILE_VECTORS = BY_REGISTERS(4, 2) };

/* Turns mirror images into signed sums by parity. It is its own transpose. */
INLINE void hadamard(int dim, Vector values[MAX_PARITIES]) {
    UNROLLED
    for (int axis = 0; axis < dim; axis++) {
        UNROLLED
        for (int low = 0; low < 1 << dim; low++) {
            int high = low | 1 << axis;
            if (high == low)
                continue;
            Vector difference = values[low] - values[high];
            values[low] += values[high];
            values[high] = difference;
        }
    }
}

/* Bit k of `image` mirrors axis k. */
INLINE ptrdiff_t image_offset(int dim, const Sites *sites, const int orbit[3], int image) {
    ptrdiff_t offset = 0;
    UNROLLED
    for (int axis = 0; axis < dim; axis++)
        offset += (image >> axis & 1 ? -1 : 1) * (orbit[axis] * sites->step[axis]);
    return offset;
}

INLINE void fold(int dim, const Panel *panel, Sites sites, const float *canvas, Strip *folded) {
    for (int k = 0; k < panel->orbit_count; k++) {
        const int orbit[3] = {panel->orbits[k][0], panel->orbits[k][1], panel->orbits[k][2]};
        FOR_EACH_VECTOR (v) {
            Vector values[MAX_PARITIES];
            UNROLLED
            for (int image = 0; image < 1 << dim; image++)
                values[image] =
                    ON_CANVAS(canvas, &sites, v, image_offset(dim, &sites, orbit, image));
            hadamard(dim, values);
            UNROLLED
            for (int parity = 0; parity < 1 << dim; parity++)
                AT(folded[parity * panel->orbit_count + k], v) = values[parity];
        }
    }
}

INLINE void multiply_tile(const PanelRows *rows, int first_row, int row_count, int orbit_count,
                          const Strip *folded, int first_vector, Strip *features) {
    const float *weights = rows->weights + (ptrdiff_t)first_row * orbit_count;
    Vector sum[PANEL_ROW_TILE][TILE_VECTORS] = {0};
    /* At large radii neither the features nor the weights fit in the cache. */
    UNROLLED
    for (int row = 0; row < row_count; row++)
        strip_prefetch(&features[rows->features[first_row + row]]);
    const float *later_weights = weights + (ptrdiff_t)2 * PANEL_ROW_TILE * orbit_count;
    for (int k = 0; k < orbit_count; k++, later_weights += PANEL_ROW_TILE) {
        __builtin_prefetch(later_weights);
        UNROLLED
        for (int row = 0; row < row_count; row++) {
            UNROLLED
            for (int v = 0; v < TILE_VECTORS; v++)
                sum[row][v] += weights[row * orbit_count + k] * AT(folded[k], first_vector + v);
        }
    }
    UNROLLED
    for (int row = 0; row < row_count; row++) {
        if (first_row + row >= rows->row_count)
            break;
        Vector *out = &AT(features[rows->features[first_row + row]], first_vector);
        bool fresh = first_row + row >= rows->first_fresh_row;
        UNROLLED
        for (int v = 0; v < TILE_VECTORS; v++)
            out[v] = fresh ? sum[row][v] : out[v] + sum[row][v];
    }
}

static void multiply(const PanelRows *rows, int orbit_count, const Strip *folded, Strip *features) {
    for (int row = 0; row < rows->row_count; row += PANEL_ROW_TILE)
        for (int v = 0; v < STRIP_VECTORS; v += TILE_VECTORS) {
            if (rows->row_count - row > PANEL_ROW_TILE / 2)
                multiply_tile(rows, row, PANEL_ROW_TILE, orbit_count, folded, v, features);
            else
                multiply_tile(rows, row, PANEL_ROW_TILE / 2, orbit_count, folded, v, features);
        }
}

void VARIANT(features)(const Stencils *stencils, const Sites *sites, const float *canvas,
                       Strip *features, Strip *scratch) {
    for (int index = 0; index < stencils->panel_count; index++) {
        const Panel *panel = &stencils->panels[index];
        if (stencils->dim == 2)
            fold(2, panel, *sites, canvas, scratch);
        else
            fold(3, panel, *sites, canvas, scratch);
        for (ptrdiff_t parity = 0; parity < 1 << stencils->dim; parity++)
            multiply(&panel->rows[parity], panel->orbit_count,
                     scratch + parity * panel->orbit_count, features);
    }
}

INLINE void unfold(int dim, const Panel *panel, const Sites *sites, const Strip *folded,
                   float *canvas) {
    for (int k = 0; k < panel->orbit_count; k++)
        for (int v = 0; v < STRIP_VECTORS; v++) {
            Vector values[MAX_PARITIES];
            UNROLLED
            for (int parity = 0; parity < 1 << dim; parity++)
                values[parity] = AT(folded[parity * panel->orbit_count + k], v);
            hadamard(dim, values);
            UNROLLED
            for (int image = 0; image < 1 << dim; image++)
                ON_CANVAS(canvas, sites, v, image_offset(dim, sites, panel->orbits[k], image)) +=
                    values[image];
        }
}

static void multiply_transposed(const PanelRows *rows, int orbit_count, const Strip *slopes,
                                Strip *folded) {
    for (int k = 0; k < orbit_count; k += 2) {
        int next = min_int(k + 1, orbit_count - 1);
        Vector sum[STRIP_VECTORS] = {0}, next_sum[STRIP_VECTORS] = {0};
        const float *weights = rows->weights;
        for (int row = 0; row < rows->row_count; row++, weights += orbit_count)
            FOR_EACH_VECTOR (v) {
                sum[v] += weights[k] * AT(slopes[rows->features[row]], v);
                next_sum[v] += weights[next] * AT(slopes[rows->features[row]], v);
            }
        FOR_EACH_VECTOR (v) {
            AT(folded[k], v) = sum[v];
            AT(folded[next], v) = next_sum[v];
        }
    }
}

void VARIANT(features_adjoint)(const Stencils *stencils, const Sites *sites,
                               const Strip *feature_slopes, float *canvas_slopes, Strip *scratch) {
    for (int index = 0; index < stencils->panel_count; index++) {
        const Panel *panel = &stencils->panels[index];
        for (ptrdiff_t parity = 0; parity < 1 << stencils->dim; parity++)
            multiply_transposed(&panel->rows[parity], panel->orbit_count, feature_slopes,
                                scratch + parity * panel->orbit_count);
        if (stencils->dim == 2)
            unfold(2, panel, sites, scratch, canvas_slopes);
        else
            unfold(3, panel, sites, scratch, canvas_slopes);
    }
}
