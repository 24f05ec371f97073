#include "common/core/transfer/transform.h"

#include "common/core/base/team.h"

#include <string.h>

int fast_size(int least, bool odd) {
    for (int size = least;; size++) {
        int rest = size;
        for (int factor = odd ? 3 : 2; factor <= (odd ? 7 : 5); factor += 1 + factor % 2)
            while (rest % factor == 0)
                rest /= factor;
        if (rest == 1 && size % 2 == odd)
            return size;
    }
}

/* A row has the rings of its mirror images in y and z, of which the first comes before it. */
static void label_frequencies(Transform *transform, Wedge wedge) {
    WedgeNormals normals = wedge_normals(wedge);
    const int *size = transform->size, length = transform->frequencies.size[0];
    size_t weights[RINGS] = {0};
    FOR_EACH_ROW (start, transform->frequencies) {
        size_t index = box_index(&transform->frequencies, start),
               first = box_index(&transform->frequencies,
                                 (int[]){0, min_int(start[1], size[1] - start[1]),
                                         min_int(start[2], size[2] - start[2])});
        double k[3];
        transform_frequencies(transform, start, k);
        for (int x = 0; x < length && first == index; x++)
            transform->ring[index + x] = (uint16_t)ring_of(
                sqrt(square(transform_frequency(transform, 0, x)) + k[2] * k[2] + k[1] * k[1]));
        memmove(transform->ring + index, transform->ring + first,
                (size_t)length * sizeof(uint16_t));
        uint8_t *weight = memset(transform->weight + index, 2, (size_t)length);
        weight[0] = weight[size[0] % 2 ? 0 : length - 1] = 1;
        for (int x = 0; x < length && wedge_is_set(wedge); x++) {
            k[0] = transform_frequency(transform, 0, x);
            weight[x] *= wedge_measures(&normals, k);
        }
        for (int x = 0; x < length; x++)
            weights[transform->ring[index + x]] += weight[x];
    }
    for (int ring = 0; ring < RINGS; ring++)
        transform->knot_weight.at[knot_of(ring)] += (double)weights[ring];
}

static bool suits_kernels(const int size[3]) {
    for (int axis = 0; axis < 3; axis++) {
        int rest = size[axis];
        for (int factor = 2; factor <= MAX_RADIX; factor++)
            while (rest % factor == 0)
                rest /= factor;
        if (rest > 1)
            return false;
    }
    return size[0] >= LEAST_FOURIER_SIDE && (int64_t)size[1] * size[2] >= LEAST_FOURIER_SIDE;
}

static bool plan_for_kernels(Transform *transform) {
    const int *size = transform->size;
    size_t longest = (size_t)max_int(size[0], max_int(size[1], size[2]));
    FourierPlan *plan = &transform->plan;
    *plan = (FourierPlan){{size[0], size[1], size[2]},
                          .threads = transform->dim == 3 ? team_for(transform->pixel_count) : 1,
                          .work_floats = 4 * (longest + 2) * RUN};
    plan->work = POOL_NEW(&transform->pool, float, (plan->threads * plan->work_floats));
    for (int axis = 0; axis < 3; axis++) {
        float complex *roots = POOL_NEW(&transform->pool, float complex, size[axis]);
        for (int k = 0; k < size[axis] && roots; k++)
            roots[k] = (float complex)cexp(-2 * M_PI * I * k / size[axis]);
        plan->roots[axis] = roots;
    }
    return !transform->pool.failed;
}

bool transform_reshape(Transform *transform, int dim, const int size[3], Wedge wedge) {
    if ((transform->forward || transform->kernels) &&
        memcmp(size, transform->size, sizeof transform->size) == 0)
        return true;
    transform_free(transform);
    *transform = (Transform){dim,
                             {size[0], size[1], size[2]},
                             box_of_size((int[]){size[0] / 2 + 1, size[1], size[2]}),
                             .pixel_count = volume_of(size)};
    size_t count = transform->count = volume_of(transform->frequencies.size);
    Pool *pool = &transform->pool;
    transform->ring = POOL_NEW(pool, uint16_t, count);
    transform->weight = POOL_NEW(pool, uint8_t, count);
    transform->scratch = POOL_NEW(pool, float complex, count);
    for (int i = 0; i < TRANSFORM_ARRAYS; i++) {
        transform->values[i] = POOL_NEW(pool, float, transform->pixel_count);
        transform->gain[i] = POOL_NEW(pool, float, count);
        transform->spectrum[i] = POOL_NEW(pool, float complex, count);
    }
    for (int axis = 0; axis < 3; axis++) {
        float *gain = transform->unsmoothing[axis] = POOL_NEW(pool, float, size[axis]);
        for (int k = 0; k < size[axis] && gain; k++)
            gain[k] = (float)(3 / (2 + cos(2 * M_PI * k / size[axis])));
    }
    if (pool->failed)
        return false;
    label_frequencies(transform, wedge);
    if (suits_kernels(size) && (transform->kernels = kernels_choose()))
        return plan_for_kernels(transform);
/* Estimated plans, unlike measured ones, round alike in every run. */
#pragma omp critical(fftw_planner)
    {
        transform->forward = fftwf_plan_dft_r2c_3d(size[2], size[1], size[0], transform->values[0],
                                                   transform->scratch, FFTW_ESTIMATE);
        transform->backward = fftwf_plan_dft_c2r_3d(size[2], size[1], size[0], transform->scratch,
                                                    transform->values[0], FFTW_ESTIMATE);
    }
    return true;
}

bool transform_make_cube(Transform *transform, int dim, int side) {
    return transform_reshape(transform, dim, (int[]){side, side, dim == 3 ? side : 1}, (Wedge){0});
}

void transform_free(Transform *transform) {
#pragma omp critical(fftw_planner)
    if (transform->forward) {
        fftwf_destroy_plan(transform->forward);
        fftwf_destroy_plan(transform->backward);
    }
    pool_free(&transform->pool);
    *transform = (Transform){0};
}

void transform_forward(const Transform *transform, const float *values, float complex *spectrum) {
    if (transform->kernels)
        transform->kernels->fourier(&transform->plan, (float *)values, spectrum, false);
    else
        fftwf_execute_dft_r2c(transform->forward, (float *)values, spectrum);
}

static void scratch_back(const Transform *transform, float *values) {
    if (transform->kernels)
        transform->kernels->fourier(&transform->plan, values, transform->scratch, true);
    else
        fftwf_execute_dft_c2r(transform->backward, transform->scratch, values);
}

void transform_back(const Transform *transform, const float complex *spectrum, const float *gain,
                    float *values) {
    float scale = 1 / (float)transform->pixel_count;
    for (size_t i = 0; i < transform->count; i++)
        transform->scratch[i] = spectrum[i] * (gain ? scale * gain[i] : scale);
    scratch_back(transform, values);
}

void transform_back_by_rings(const Transform *transform, const float complex *spectrum,
                             const float gain[RINGS], bool as_spline, float *values) {
    float *const *unsmoothing = transform->unsmoothing;
    size_t i = 0;
    FOR_EACH_ROW (start, transform->frequencies) {
        float scale = (as_spline ? unsmoothing[1][start[1]] * unsmoothing[2][start[2]] : 1) /
                      (float)transform->pixel_count;
        for (int x = 0; x < transform->frequencies.size[0]; x++, i++)
            transform->scratch[i] = spectrum[i] * (scale * gain[transform->ring[i]] *
                                                   (as_spline ? unsmoothing[0][x] : 1));
    }
    scratch_back(transform, values);
}

void transform_filter(const Transform *transform, const float *gain, float *values) {
    transform_forward(transform, values, transform->scratch);
    transform_back(transform, transform->scratch, gain, values);
}

void gain_of_spectrum(const Transform *transform, const Spectrum *spectrum, float *gain) {
    float by_ring[RINGS];
    spectrum_to_rings(spectrum, NULL, by_ring);
    for (size_t i = 0; i < transform->count; i++)
        gain[i] = transform->weight[i] ? by_ring[transform->ring[i]] : 0;
}

void gain_of_optics(const Transform *transform, const Ctf *ctf, double pixel_size, float *gain) {
    for (size_t i = 0; i < transform->count; i++)
        gain[i] = transform->weight[i] ? 1 : 0;
    if (!ctf)
        return;
    CtfPhase phase = ctf_phase(ctf, pixel_size);
    int width = transform->frequencies.size[0];
    for (int first = 0; first < width; first += CTF_RUN) {
        int count = min_int(CTF_RUN, width - first);
        float kx[CTF_RUN], ky[CTF_RUN], *row = gain + first;
        for (int i = 0; i < count; i++)
            kx[i] = (float)((double)(first + i) / transform->size[0]);
        FOR_EACH_ROW (start, transform->frequencies) {
            float frequency = (float)transform_frequency(transform, 1, start[1]);
            for (int i = 0; i < count; i++)
                ky[i] = frequency;
            CtfRun run;
            ctf_at_run(&phase, kx, ky, count, &run);
            for (int i = 0; i < count; i++)
                row[i] *= run.oscillation[i] * run.envelope[i];
            row += width;
        }
    }
}

void undo_odd_phase(const Transform *transform, const Ctf *ctf, double pixel_size,
                    float complex *spectrum) {
    if (!HAS_NONZERO(ctf->aberrations.odd) && !HAS_NONZERO(ctf->aberrations.beam_tilt))
        return;
    OddPhase phase = odd_phase(ctf, pixel_size);
    FOR_EACH_POINT (index, transform->frequencies) {
        float angle = (float)odd_phase_at(&phase, transform_frequency(transform, 0, index[0]),
                                          transform_frequency(transform, 1, index[1]));
        *spectrum++ *= cosf(angle) - I * sinf(angle);
    }
}

void transform_add_power(const Transform *transform, const float complex *spectrum, double scale,
                         SpectrumSums *sums) {
    /* Neighbours often share a knot, so they add to separate totals, which do not wait for each
     * other. */
    double totals[4][KNOTS] = {{0}};
    for (size_t i = 0; i < transform->count; i++)
        totals[i % 4][knot_of(transform->ring[i])] +=
            transform->weight[i] * (square(crealf(spectrum[i])) + square(cimagf(spectrum[i])));
    for (int knot = 0; knot < KNOTS; knot++) {
        sums->total.at[knot] +=
            scale * (totals[0][knot] + totals[1][knot] + totals[2][knot] + totals[3][knot]);
        sums->weight.at[knot] += transform->knot_weight.at[knot];
    }
}

void copy_periodic(const float *values, const int size[3], Box box, float *part) {
    FOR_EACH_ROW (start, box) {
        const float *row =
            values +
            ((size_t)wrap(start[2], size[2]) * size[1] + wrap(start[1], size[1])) * size[0];
        for (int left = box.size[0], x = wrap(start[0], size[0]), run; left; left -= run, x = 0) {
            run = min_int(left, size[0] - x);
            memcpy(part, row + x, (size_t)run * sizeof *part);
            part += run;
        }
    }
}

void transform_embed(const Transform *transform, const Grid *grid, float *values) {
    const int *size = transform->size;
    Box box = grid_centred_box(grid);
    memset(values, 0, transform->pixel_count * sizeof *values);
    FOR_EACH_ROW (start, box) {
        float *row =
            values +
            ((size_t)wrap(start[2], size[2]) * size[1] + wrap(start[1], size[1])) * size[0];
        const float *from = grid->values + box_index(&box, start);
        for (int x = start[0]; x < start[0] + box.size[0]; x++)
            row[x < 0 ? x + size[0] : x] = *from++;
    }
}

void transform_extract(const Transform *transform, const float *values, Grid *grid) {
    copy_periodic(values, transform->size, grid_centred_box(grid), grid->values);
}

bool filter_grid(Grid *grid, const Spectrum *gain) {
    Transform transform = {0};
    bool ok = transform_make_cube(&transform, grid->dim,
                                  fast_size(3 * max_int(grid->size[0], grid->size[1]) / 2, false));
    if (ok) {
        transform_embed(&transform, grid, transform.values[0]);
        gain_of_spectrum(&transform, gain, transform.gain[0]);
        transform_filter(&transform, transform.gain[0], transform.values[0]);
        transform_extract(&transform, transform.values[0], grid);
    }
    transform_free(&transform);
    return ok;
}

bool measure_power(const Grid *grid, Spectrum *power) {
    /* Fewer coefficients than this say little. */
    const double least_weight = 30;
    Transform transform = {0};
    SpectrumSums sums = {0};
    bool ok = transform_make_cube(&transform, grid->dim, fast_size(grid->size[0] + 1, false));
    if (ok) {
        transform_embed(&transform, grid, transform.values[0]);
        transform_forward(&transform, transform.values[0], transform.spectrum[0]);
        transform_add_power(&transform, transform.spectrum[0], 1, &sums);
        *power = spectrum_mean(&sums, least_weight);
    }
    transform_free(&transform);
    return ok;
}

void transform_cut(const Transform *transform, const Patches *patch, const double place[3],
                   double centre[2]) {
    Box cut = box_of_size(transform->size), whole = box_of_size(patch->size);
    for (int axis = 0; axis < 2; axis++) {
        cut.lo[axis] = (int)lround(place[axis] - patch->corner[axis]) - cut.size[axis] / 2;
        centre[axis] = place[axis] - patch->corner[axis] - cut.lo[axis];
    }
    memset(transform->values[0], 0, transform->pixel_count * sizeof(float));
    Box inside = box_intersection(cut, whole);
    FOR_EACH_ROW (start, inside)
        memcpy(transform->values[0] + box_index(&cut, start),
               patch->values + box_index(&whole, start), (size_t)inside.size[0] * sizeof(float));
    transform_forward(transform, transform->values[0], transform->spectrum[0]);
}
