/* The features c(t): fold each panel's families, then one small matrix product per symmetry. */
#include "common/moments/kernels/variant/strips.h"

enum { TILE_VECTORS = BY_REGISTERS(4, 2), MAX_IMAGES = 2 * MAX_PARITIES };

INLINE void butterfly(Vector *low, Vector *high) {
    Vector difference = *low - *high;
    *low += *high;
    *high = difference;
}

/* Bit 0 of an image swaps x and y, and bit k + 1 then mirrors axis k. */
INLINE ptrdiff_t image_offset(int dim, const Translations *translations, const int family[3],
                              int image) {
    ptrdiff_t offset = 0;
    UNROLLED
    for (int axis = 0; axis < dim; axis++) {
        int coordinate = family[axis < 2 ? axis ^ (image & 1) : axis];
        offset += (image >> (axis + 1) & 1 ? -1 : 1) * (coordinate * translations->step[axis]);
    }
    return offset;
}

/* Turns mirror images into signed sums by parity. It is its own transpose. */
INLINE void combine_mirrors(int dim, Vector values[MAX_IMAGES]) {
    const int images = 2 << dim;
    UNROLLED
    for (int axis = 0; axis < dim; axis++) {
        UNROLLED
        for (int image = 0; image < images; image++)
            if (!(image & 2 << axis))
                butterfly(&values[image], &values[image | 2 << axis]);
    }
}

/* Turns a pixel and its swap into their sum and difference. It is its own transpose. */
INLINE void combine_swaps(int dim, Vector values[MAX_IMAGES]) {
    const int images = 2 << dim;
    UNROLLED
    for (int image = 0; image < images; image += 2)
        if (has_even_order(image / 2))
            butterfly(&values[image], &values[image + 1]);
}

INLINE void fold(int dim, const Panel *panel, Translations translations, const float *canvas,
                 Strip *folded) {
    const int images = 2 << dim;
    int families = panel->family_count;
    for (int k = 0; k < families; k++) {
        const int family[3] = {panel->families[k][0], panel->families[k][1], panel->families[k][2]};
        FOR_EACH_VECTOR (v) {
            Vector values[MAX_IMAGES];
            UNROLLED
            for (int image = 0; image < images; image++)
                values[image] = ON_CANVAS(canvas, &translations, v,
                                          image_offset(dim, &translations, family, image));
            combine_mirrors(dim, values);
            combine_swaps(dim, values);
            UNROLLED
            for (int image = 0; image < images; image++)
                AT(folded[image * families + k], v) = values[image];
        }
    }
}

INLINE void multiply_tile(PanelRows rows, int first_row, int row_count, const Strip *folded,
                          int first_vector, Strip *features) {
    ptrdiff_t columns = rows.column_count;
    const float *weights = rows.weights + first_row * columns;
    Vector sum[PANEL_ROW_TILE][TILE_VECTORS] = {0};
    /* At large radii neither the features nor the weights fit in the cache. */
    UNROLLED
    for (int row = 0; row < row_count; row++)
        strip_prefetch(&features[rows.features[first_row + row]]);
    const float *later_weights = weights + columns * 3 * PANEL_ROW_TILE;
    for (int k = 0; k < columns; k++, later_weights += PANEL_ROW_TILE) {
        __builtin_prefetch(later_weights);
        UNROLLED
        for (int row = 0; row < row_count; row++) {
            UNROLLED
            for (int v = 0; v < TILE_VECTORS; v++)
                sum[row][v] += weights[row * columns + k] * AT(folded[k], first_vector + v);
        }
    }
    UNROLLED
    for (int row = 0; row < row_count; row++) {
        if (first_row + row >= rows.row_count)
            break;
        Vector *out = &AT(features[rows.features[first_row + row]], first_vector);
        bool fresh = first_row + row >= rows.first_fresh_row;
        UNROLLED
        for (int v = 0; v < TILE_VECTORS; v++)
            out[v] = fresh ? sum[row][v] : out[v] + sum[row][v];
    }
}

static void multiply(PanelRows rows, const Strip *folded, Strip *features) {
    folded += rows.first_column;
    for (int row = 0; row < rows.row_count; row += PANEL_ROW_TILE)
        for (int v = 0; v < STRIP_VECTORS; v += TILE_VECTORS) {
            if (rows.row_count - row > PANEL_ROW_TILE / 2)
                multiply_tile(rows, row, PANEL_ROW_TILE, folded, v, features);
            else
                multiply_tile(rows, row, PANEL_ROW_TILE / 2, folded, v, features);
        }
}

void VARIANT(features)(const Stencils *stencils, const Translations *translations,
                       const float *canvas, Strip *features, Strip *scratch) {
    for (int index = 0; index < stencils->panel_count; index++) {
        const Panel *panel = &stencils->panels[index];
        if (stencils->dim == 2)
            fold(2, panel, *translations, canvas, scratch);
        else
            fold(3, panel, *translations, canvas, scratch);
        for (int symmetry = 0; symmetry < MAX_SYMMETRIES; symmetry++)
            if (panel->rows[symmetry].row_count)
                multiply(panel->rows[symmetry], scratch, features);
    }
}

INLINE void unfold(int dim, const Panel *panel, const Translations *translations,
                   const Strip *folded, float *canvas) {
    const int images = 2 << dim;
    for (int k = 0; k < panel->family_count; k++)
        for (int v = 0; v < STRIP_VECTORS; v++) {
            Vector values[MAX_IMAGES];
            UNROLLED
            for (int image = 0; image < images; image++)
                values[image] = AT(folded[image * panel->family_count + k], v);
            combine_swaps(dim, values);
            combine_mirrors(dim, values);
            UNROLLED
            for (int image = 0; image < images; image++)
                ON_CANVAS(canvas, translations, v,
                          image_offset(dim, translations, panel->families[k], image)) +=
                    values[image];
        }
}

static void multiply_transposed(const PanelRows *rows, const Strip *gradient, Strip *folded) {
    int columns = rows->column_count;
    folded += rows->first_column;
    for (int k = 0; k < columns; k += 2) {
        int next = min_int(k + 1, columns - 1);
        Vector sum[STRIP_VECTORS] = {0}, next_sum[STRIP_VECTORS] = {0};
        const float *weights = rows->weights;
        for (int row = 0; row < rows->row_count; row++, weights += columns)
            FOR_EACH_VECTOR (v) {
                sum[v] += weights[k] * AT(gradient[rows->features[row]], v);
                next_sum[v] += weights[next] * AT(gradient[rows->features[row]], v);
            }
        FOR_EACH_VECTOR (v) {
            AT(folded[k], v) = sum[v];
            AT(folded[next], v) = next_sum[v];
        }
    }
}

void VARIANT(features_adjoint)(const Stencils *stencils, const Translations *translations,
                               const Strip *feature_gradient, float *canvas_gradient,
                               Strip *scratch) {
    for (int index = 0; index < stencils->panel_count; index++) {
        const Panel *panel = &stencils->panels[index];
        for (int symmetry = 0; symmetry < MAX_SYMMETRIES; symmetry++)
            multiply_transposed(&panel->rows[symmetry], feature_gradient, scratch);
        if (stencils->dim == 2)
            unfold(2, panel, translations, scratch, canvas_gradient);
        else
            unfold(3, panel, translations, scratch, canvas_gradient);
    }
}
