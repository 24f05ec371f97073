/* From spectra to the terms of a basis, and back. Vector lanes are shifts or views. */
#include "common/likelihood/kernels/variant/lanes.h"

void VARIANT(unshift_data)(Frequencies at, int count, Matched data, const Run shifts[3], int lanes,
                           Run *re, Run *im) {
    for (int v = 0; v * LANES < lanes; v++) {
        Vector x = AT(shifts[0], v), y = AT(shifts[1], v), z = AT(shifts[2], v);
        for (int i = 0; i < count; i++) {
            Complex phase = phasor(at.axis[0][i] * x + at.axis[1][i] * y +
                                   (at.axis[2] ? at.axis[2][i] : 0) * z);
            AT(re[i], v) = data.re[i] * phase.re - data.im[i] * phase.im;
            AT(im[i], v) = data.re[i] * phase.im + data.im[i] * phase.re;
        }
    }
}

/* It fills the last tile of `out` too. */
INLINE void product(const float *matrix, int rows, int columns, const Run *in, int v, Run *out) {
    for (int first = 0; first < rows; first += TILE_ROWS) {
        Vector sums[TILE_ROWS] = {0};
        for (int column = 0; column < columns; column++) {
            UNROLLED
            for (int k = 0; k < TILE_ROWS; k++)
                sums[k] += *matrix++ * AT(in[column], v);
        }
        UNROLLED
        for (int k = 0; k < TILE_ROWS; k++)
            AT(out[first + k], v) = sums[k];
    }
}

void VARIANT(multiply)(const BasisBlock *block, const Run *in, int lanes, Run *out, Run *work) {
    Run *rows = work + block->columns;
    for (int v = 0; v * LANES < lanes; v++) {
        for (int column = 0; column < block->columns; column++) {
            Vector sum = {0};
            UNROLLED
            for (int k = FOLDED_POINTS * column; k < FOLDED_POINTS * (column + 1); k++)
                sum += block->signs[k] * AT(in[block->sources[k]], v);
            AT(work[column], v) = sum;
        }
        product(block->matrix, block->rows, block->columns, work, v, rows);
        for (int row = 0; row < block->rows; row++)
            AT(out[block->targets[row]], v) = AT(rows[row], v);
    }
}

void VARIANT(multiply_back)(const BasisBlock *block, const Run *out, Run *in, Run *work) {
    Run *columns = work + block->rows;
    for (int row = 0; row < block->rows; row++)
        work[row] = out[block->targets[row]];
    for (int v = 0; v < RUN_VECTORS; v++) {
        product(block->transpose, block->columns, block->rows, work, v, columns);
        for (int k = 0; k < FOLDED_POINTS * block->columns; k++)
            if (block->signs[k] != 0)
                AT(in[block->sources[k]], v) += block->signs[k] * AT(columns[k / FOLDED_POINTS], v);
    }
}
