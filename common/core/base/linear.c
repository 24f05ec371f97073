#include "common/core/base/linear.h"

#include "common/core/base/grid.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_eigen.h>
#include <gsl/gsl_linalg.h>

enum { MAX_POWER_STEPS = 300 };
#define POWER_TOLERANCE 1e-12

/* GSL's iterations never end on values that are not finite, and its default handler aborts. */
static bool ready_for_gsl(int size, const double *matrix) {
    gsl_set_error_handler_off();
    for (int i = 0; i < size * size; i++)
        if (!(fabs(matrix[i]) < 1e150))
            return FAIL("the moments are too large to invert; scale the data down");
    return true;
}

bool symmetric_eigen(int size, double *matrix, double *values, double *vectors) {
    size_t n = (size_t)size;
    if (!ready_for_gsl(size, matrix))
        return false;
    gsl_matrix_view input = gsl_matrix_view_array(matrix, n, n),
                    columns = gsl_matrix_view_array(vectors, n, n);
    gsl_vector_view eigenvalues = gsl_vector_view_array(values, n);
    gsl_eigen_symmv_workspace *workspace = gsl_eigen_symmv_alloc(n);
    bool ok = workspace &&
              !gsl_eigen_symmv(&input.matrix, &eigenvalues.vector, &columns.matrix, workspace) &&
              !gsl_eigen_symmv_sort(&eigenvalues.vector, &columns.matrix, GSL_EIGEN_SORT_VAL_DESC);
    gsl_eigen_symmv_free(workspace);
    return ok || FAIL("an eigenvalue problem failed");
}

bool nearest_orthogonal(int size, double *matrix) {
    size_t n = (size_t)size;
    Pool pool = {0};
    double *space = ready_for_gsl(size, matrix) ? POOL_NEW(&pool, double, 2 * n * (n + 1)) : NULL;
    if (!space)
        return false;
    gsl_matrix_view result = gsl_matrix_view_array(matrix, n, n);
    gsl_matrix_view left = gsl_matrix_view_array(space, n, n),
                    right = gsl_matrix_view_array(space + n * n, n, n);
    gsl_vector_view singular = gsl_vector_view_array(space + 2 * n * n, n),
                    work = gsl_vector_view_array(space + 2 * n * n + n, n);
    bool ok = !gsl_matrix_memcpy(&left.matrix, &result.matrix) &&
              !gsl_linalg_SV_decomp(&left.matrix, &right.matrix, &singular.vector, &work.vector) &&
              !gsl_blas_dgemm(CblasNoTrans, CblasTrans, 1, &left.matrix, &right.matrix, 0,
                              &result.matrix);
    pool_free(&pool);
    return ok || FAIL("a singular value decomposition failed");
}

/* The eigenvalue of matrix + shift that is largest in size, less the shift. */
static double power_iteration(int size, const double complex *matrix, double shift,
                              double complex *vector, double complex *work) {
    for (int i = 0; i < size; i++)
        vector[i] = (1 + 0.5 * sin(i * i)) / sqrt(size); /* unlikely to be orthogonal to anything */
    double value = 0, previous = INFINITY;
    for (int step = 0;
         step < MAX_POWER_STEPS && fabs(value - previous) > POWER_TOLERANCE * fabs(value); step++) {
        const double complex one = 1, keep = shift;
        cblas_zcopy(size, vector, 1, work, 1);
        cblas_zgemv(CblasRowMajor, CblasNoTrans, size, size, &one, matrix, size, vector, 1, &keep,
                    work, 1);
        previous = value;
        value = cblas_ddot(2 * size, (const double *)vector, 1, (const double *)work, 1);
        double length = cblas_dznrm2(size, work, 1);
        for (int i = 0; i < size && length > 0; i++)
            vector[i] = work[i] / length;
    }
    return value - shift;
}

double top_eigenpair(int size, const double complex *matrix, double complex *vector,
                     double complex *work) {

    double value = power_iteration(size, matrix, 0, vector, work);
    return value < 0 ? power_iteration(size, matrix, -value, vector, work) : value;
}
