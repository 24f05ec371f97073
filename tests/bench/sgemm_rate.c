/* Prints OpenBLAS's best single-thread sgemm rate in flop/s, and the name of its kernel. */
#include "common/core/base/pool.h"

#include <cblas.h>
#include <math.h>
#include <omp.h>
#include <stdio.h>

int main(void) {
    const int side = 1536, repeats = 12;
    size_t size = (size_t)side * side;
    Pool pool = {0};
    float *matrices = POOL_NEW(&pool, float, 3 * size);
    if (!matrices)
        return 1;
    for (size_t i = 0; i < 2 * size; i++)
        matrices[i] = sinf((float)i);
    openblas_set_num_threads(1);
    double fastest = INFINITY;
    for (int repeat = 0; repeat < repeats; repeat++) {
        double start = omp_get_wtime();
        cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, side, side, side, 1, matrices, side,
                    matrices + size, side, 0, matrices + 2 * size, side);
        fastest = fmin(fastest, omp_get_wtime() - start);
    }
    pool_free(&pool);
    return printf("%.4g %s\n", 2.0 * side * (double)size / fastest, openblas_get_corename()) < 0;
}
