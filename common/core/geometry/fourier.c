#include "common/core/geometry/fourier.h"

void fourier_transform(const int size[3], float complex *values, int sign) {
    fftwf_plan plan =
        fftwf_plan_dft_3d(size[2], size[1], size[0], values, values, sign, FFTW_ESTIMATE);
    fftwf_execute(plan);
    fftwf_destroy_plan(plan);
}

void binned_size(int dim, const int size[3], int factor, int binned[3]) {
    for (int axis = 0; axis < 3; axis++)
        binned[axis] = axis < dim ? size[axis] / factor : 1;
}

static size_t wrapped_index(const Box *box, const int point[3], const int shift[3]) {
    int wrapped[3];
    for (int axis = 0; axis < 3; axis++)
        wrapped[axis] = wrap(point[axis] + shift[axis], box->size[axis]);
    return box_index(box, wrapped);
}

bool fourier_bin(const Grid *grid, int factor, const int origin[3], float *binned) {
    Grid small = {.dim = grid->dim};
    binned_size(grid->dim, grid->size, factor, small.size);
    Box input = box_of_size(grid->size), coarse = box_of_size(small.size), fine = coarse;
    for (int axis = 0; axis < grid->dim; axis++)
        fine.size[axis] *= factor;
    Pool pool = {0};
    float complex *spectrum = POOL_NEW(&pool, float complex, volume_of(fine.size));
    float complex *cropped = POOL_NEW(&pool, float complex, volume_of(coarse.size));
    bool ok = !pool.failed;
    if (ok) {
        FOR_EACH_POINT (pixel, fine)
            spectrum[box_index(&fine, pixel)] = grid->values[wrapped_index(&input, pixel, origin)];
        fourier_transform(fine.size, spectrum, FFTW_FORWARD);
        Box frequencies = grid_centred_box(&small);
        const int no_shift[3] = {0};
        FOR_EACH_POINT (k, frequencies) {
            /* A Nyquist term has no partner, so the real part below halves its power. */
            float gain = 1;
            for (int axis = 0; axis < grid->dim; axis++)
                if (2 * k[axis] == -small.size[axis])
                    gain = (float)M_SQRT2;
            cropped[wrapped_index(&coarse, k, no_shift)] =
                gain * spectrum[wrapped_index(&fine, k, no_shift)];
        }
        fourier_transform(coarse.size, cropped, FFTW_BACKWARD);
        for (size_t i = 0; i < volume_of(coarse.size); i++)
            binned[i] = crealf(cropped[i]) / (float)volume_of(fine.size);
    }
    pool_free(&pool);
    return ok;
}
