/* The sums of orders 1 to 3 over a block of translations, in the order of the layout. */
#include "common/moments/kernels/variant/tally.h"

#include <string.h>

enum {
    DOT_TILE = BY_REGISTERS(5, 3),
    RING_TILE_M1 = BY_REGISTERS(2, 1),
    RING_TILE_M2 = 4,
};

/* Rows of `width` strips each; the same rows for the block's next strip lie `pitch` further. */
typedef struct {
    const Strip *start;
    int count;
    ptrdiff_t pitch;
} Rows;

/* Rows past the end repeat the last one, and their results are dropped. */
INLINE void dot_tile(Rows a, int first_a, Rows b, int first_b, int width, int strips, Vector *out) {
    Vector sum[DOT_TILE][DOT_TILE] = {0};
    for (int strip = 0; strip < strips; strip++) {
        const Vector *left[DOT_TILE], *right[DOT_TILE];
        UNROLLED
        for (int i = 0; i < DOT_TILE; i++) {
            ptrdiff_t row = min_int(first_a + i, a.count - 1);
            ptrdiff_t column = min_int(first_b + i, b.count - 1);
            left[i] = &AT(a.start[strip * a.pitch + row * width], 0);
            right[i] = &AT(b.start[strip * b.pitch + column * width], 0);
        }
        for (int k = 0; k < width * STRIP_VECTORS; k++) {
            UNROLLED
            for (int i = 0; i < DOT_TILE; i++) {
                UNROLLED
                for (int j = 0; j < DOT_TILE; j++)
                    sum[i][j] += left[i][k] * right[j][k];
            }
        }
    }
    UNROLLED
    for (int j = 0; j < DOT_TILE; j++) {
        if (first_b + j >= b.count)
            break;
        UNROLLED
        for (int i = 0; i < DOT_TILE; i++)
            out[i * b.count + first_b + j] = sum[i][j];
    }
}

/* Tallies the dot product of each row of a with each row of b; b's index runs fastest. */
static void tally_dots(Tally *tally, Rows a, Rows b, int width, int strips) {
    for (int first_a = 0; first_a < a.count; first_a += DOT_TILE) {
        for (int first_b = 0; first_b < b.count; first_b += DOT_TILE)
            dot_tile(a, first_a, b, first_b, width, strips, tally->pending + tally->count);
        tally_take(tally, min_int(DOT_TILE, a.count - first_a) * b.count);
    }
}

/* Copies the features of one degree, times the anchor weight. A complex feature x + iy becomes
 * (x + y, y - x), so that a real dot product gives the real plus the imaginary part of z conj(z').
 */
static Rows weighted_rows(const Basis *basis, const Block *block, int degree, Strip *out) {
    int shells = basis_shell_count(basis, degree), count = shells * basis_width(basis, degree);
    Rows rows = {out, shells, count};
    for (ptrdiff_t strip = 0; strip < block->strip_count; strip++, out += count) {
        const Strip *in =
            block->features + strip * basis->feature_count + basis->first_feature[degree];
        const Strip *weights = &block->weights[strip];
        if (basis->dim == 3 || degree == 0) {
            for (int i = 0; i < count; i++)
                strip_multiply(&out[i], weights, &in[i]);
            continue;
        }
        for (int i = 0; i < count; i += 2)
            FOR_EACH_VECTOR (v) {
                Vector x = AT(in[i], v), y = AT(in[i + 1], v);
                AT(out[i], v) = AT(*weights, v) * (x + y);
                AT(out[i + 1], v) = AT(*weights, v) * (y - x);
            }
    }
    return rows;
}

static void tally_means(Tally *tally, const Basis *basis, const Block *block, int degree) {
    int width = basis_width(basis, degree);
    for (int shell = basis->first_shell[degree]; shell < basis->shells; shell++) {
        for (int i = 0; i < width; i++) {
            const Strip *feature = block->features + basis_feature(basis, degree, shell) + i;
            Vector sum = {0};
            for (ptrdiff_t strip = 0; strip < block->strip_count; strip++)
                FOR_EACH_VECTOR (v)
                    sum +=
                        AT(block->weights[strip], v) * AT(feature[strip * basis->feature_count], v);
            tally->pending[tally->count + i] = sum;
        }
        tally_take(tally, width);
    }
}

/* `ring` is [vector][m]; `out` is where the entries of m1 start, and the next m1 follows them. */
INLINE void ring_tile(const Complex *ring, ptrdiff_t pitch, const Vector *weights, int vectors,
                      int top, int m1, int m2, Complex *out) {
    Complex sum[RING_TILE_M1][RING_TILE_M2] = {0};
    for (int v = 0; v < vectors; v++, ring += pitch) {
        UNROLLED
        for (int i = 0; i < RING_TILE_M1; i++) {
            Complex a = {weights[v] * ring[m1 + i].re, weights[v] * ring[m1 + i].im};
            UNROLLED
            for (int j = 0; j < RING_TILE_M2; j++) {
                /* Row i starts i later, on its own diagonal. */
                Complex b = ring[m2 + i + j], c = ring[m1 + m2 + 2 * i + j];
                Vector re = a.re * b.re - a.im * b.im, im = a.re * b.im + a.im * b.re;
                sum[i][j].re += re * c.re;
                sum[i][j].re += im * c.im;
                sum[i][j].im += im * c.re;
                sum[i][j].im -= re * c.im;
            }
        }
    }
    UNROLLED
    for (int i = 0; i < RING_TILE_M1; i++) {
        int length = top + 1 - 2 * (m1 + i);
        UNROLLED
        for (int j = 0; j < RING_TILE_M2; j++)
            if (m2 - m1 + j < length)
                out[m2 - m1 + j] = sum[i][j];
        out += max_int(length, 0);
    }
}

static void tally_ring(Tally *tally, const Basis *basis, const Block *block, int shell,
                       Complex *ring) {
    int top = shell_top_degree(basis, shell), vectors = block->strip_count * STRIP_VECTORS;
    /* Tiles read past the top degree, and drop what they compute there. */
    ptrdiff_t pitch = (top + 2 * RING_TILE_M1 + RING_TILE_M2) | 1;
    for (ptrdiff_t strip = 0; strip < block->strip_count; strip++)
        for (int m = 0; m <= top; m++) {
            const Strip *z =
                block->features + strip * basis->feature_count + basis_feature(basis, m, shell);
            FOR_EACH_VECTOR (v)
                ring[(strip * STRIP_VECTORS + v) * pitch + m] =
                    (Complex){AT(z[0], v), m ? AT(z[1], v) : (Vector){0}};
        }
    for (int m1 = 0; 2 * m1 <= top; m1 += RING_TILE_M1) {
        for (int m2 = m1; m1 + m2 <= top; m2 += RING_TILE_M2)
            ring_tile(ring, pitch, &AT(block->weights[0], 0), vectors, top, m1, m2,
                      (Complex *)(tally->pending + tally->count));
        int added = 0;
        for (int i = 0; i < RING_TILE_M1; i++)
            added += 2 * max_int(0, top + 1 - 2 * (m1 + i));
        tally_take(tally, added);
    }
}

void VARIANT(couple)(const Coupling *coupling, const Factors *factors, const Strip *features,
                     int middle_shell, Strip *half, Strip *coupled) {
    ptrdiff_t low = factors->width[0], high = factors->width[2];
    const Strip *middle =
        features + factors->first[1] + (ptrdiff_t)middle_shell * factors->width[1];
    memset(half, 0, (size_t)(low * high) * sizeof *half);
    for (int k = 0; k < coupling->term_count; k++) {
        const int *component = coupling->terms[k].component;
        strip_add_scaled(&half[component[0] * high + component[2]],
                         (float)coupling->terms[k].weight, &middle[component[1]]);
    }
    for (int shell = 0; shell < factors->shells[2]; shell++)
        for (int i = 0; i < low; i++)
            strip_contract(&coupled[shell * low + i], false, half + i * high, 1,
                           features + factors->first[2] + shell * high, 1, (int)high);
}

static void tally_triple(Tally *tally, const Basis *basis, const Block *block,
                         const Coupling *coupling, Strip *scratch) {
    Factors factors = factors_of(basis, coupling);
    Rows lowest = weighted_rows(basis, block, coupling->degree[0], scratch);
    ptrdiff_t pitch = (ptrdiff_t)factors.shells[2] * factors.width[0];
    Strip *coupled = scratch + lowest.pitch * block->strip_count;
    Strip *half = coupled + pitch * block->strip_count;
    for (int shell = 0; shell < factors.shells[1]; shell++) {
        for (ptrdiff_t strip = 0; strip < block->strip_count; strip++)
            VARIANT(couple)
        (coupling, &factors, block->features + strip * basis->feature_count, shell, half,
         coupled + strip * pitch);
        tally_dots(tally, (Rows){coupled, factors.shells[2], pitch}, lowest, factors.width[0],
                   block->strip_count);
    }
}

void VARIANT(sums)(const Layout *layout, const Block *block, double *sums, Strip *scratch) {
    const Basis *basis = &layout->basis;
    Tally tallies[4];
    for (int order = 1; order <= 3; order++) {
        tallies[order] =
            (Tally){&AT(*scratch, 0), 0, sums + layout->order_start[order], block->unit[order]};
        scratch += kernels_tally_size(basis);
    }
    for (int degree = 0; degree <= basis->top_degree; degree++) {
        Rows weighted = weighted_rows(basis, block, degree, scratch);
        Rows plain = {block->features + basis->first_feature[degree], weighted.count,
                      basis->feature_count};
        tally_means(&tallies[1], basis, block, degree);
        tally_dots(&tallies[2], weighted, plain, basis_width(basis, degree), block->strip_count);
    }
    for (int shell = 0; shell < basis->shells && basis->dim == 2; shell++)
        tally_ring(&tallies[3], basis, block, shell, (Complex *)scratch);
    for (int index = 0; index < layout->triple_count; index++)
        tally_triple(&tallies[3], basis, block, &layout->triples[index].coupling, scratch);
    for (int order = 1; order <= 3; order++)
        tally_finish(&tallies[order]);
}
