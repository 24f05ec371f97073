#include "common/moments/anchors/peak.h"

#include "common/core/batches/noise.h"

#include <string.h>

/* In standard deviations of the filtered noise. A field has more places for a false peak. */
#define PATCH_THRESHOLD 3.0
#define FIELD_THRESHOLD 4.0
/* In radii. */
#define PEAK_DISTANCE 1.1
#define SURROUND 1.5
/* Pixels round the ball that keep the ringing of a Fourier shift out of it. */
enum { CUTOUT_MARGIN = 3 };

static double bump(double distance, double radius) {
    return distance < radius ? square(1 - square(distance / radius)) : 0;
}

/* Where the background has no known level, a wider bump is taken away to leave a mean of 0. */
static void make_kernel(PeakFinder *finder) {
    const Setup *setup = finder->setup;
    const Transform *transform = &finder->patch;
    double surround = setup->has_ctf || setup->model == MODEL_MTD ? pow(SURROUND, -setup->dim) : 0,
           squares = 0;
    Box box = box_of_size(transform->size);
    FOR_EACH_POINT (pixel, box) {
        int folded[3];
        for (int axis = 0; axis < 3; axis++)
            folded[axis] = min_int(pixel[axis], box.size[axis] - pixel[axis]);
        double distance = point_norm(folded),
               value = bump(distance, setup->radius) -
                       surround * bump(distance, SURROUND * setup->radius);
        transform->values[0][box_index(&box, pixel)] = (float)value;
        squares += square(value);
    }
    transform_forward(transform, transform->values[0], transform->spectrum[0]);
    for (size_t i = 0; i < transform->count; i++)
        transform->gain[0][i] = crealf(transform->spectrum[0][i]);
    finder->kernel_norm = sqrt(squares);
    memcpy(finder->kernel_size, transform->size, sizeof transform->size);
}

/* Leaves the pixels in values[0], with the phases of a CTF flipped, and the filter's output in
 * values[1]. */
static bool filter_patch(PeakFinder *finder, const Patches *patch) {
    const Setup *setup = finder->setup;
    Transform *transform = &finder->patch;
    if (!transform_reshape(transform, setup->dim, patch->size, (Wedge){0}))
        return false;
    if (memcmp(finder->kernel_size, patch->size, sizeof patch->size) != 0)
        make_kernel(finder);
    memcpy(transform->values[0], patch->values, transform->pixel_count * sizeof(float));
    transform_forward(transform, transform->values[0], transform->spectrum[0]);
    if (setup->has_ctf) {
        gain_of_optics(transform, patch_ctf(setup, patch), setup->pixel_size, transform->gain[1]);
        for (size_t i = 0; i < transform->count; i++)
            transform->spectrum[0][i] *= copysignf(1, transform->gain[1][i]);
        transform_back(transform, transform->spectrum[0], NULL, transform->values[0]);
    }
    transform_back(transform, transform->spectrum[0], transform->gain[0], transform->values[1]);
    return true;
}

/* A Fourier shift keeps white noise white; an odd side has no Nyquist term for it to spoil. */
static bool cut_out(PeakFinder *finder, const Grid *filtered, const int pixel[3],
                    Patches *centred) {
    const Transform *cutout = &finder->cutout;
    if (!buffer_reserve(&finder->pixels, ((size_t)centred->span.count + 1) * cutout->pixel_count,
                        sizeof(float)))
        return false;
    centred->values = finder->pixels.data;
    double centre[3];
    maximum_refine(filtered, pixel, centre);
    Box box = box_grown((Box){{pixel[0], pixel[1], pixel[2]}, {1, 1, 1}}, cutout->dim,
                        cutout->size[0] / 2);
    copy_periodic(finder->patch.values[0], filtered->size, box, cutout->values[0]);
    float complex *spectrum = cutout->spectrum[0];
    transform_forward(cutout, cutout->values[0], spectrum);
    double complex step = cexp(2 * M_PI * I * (centre[0] - pixel[0]) / cutout->size[0]);
    FOR_EACH_ROW (start, cutout->frequencies) {
        double complex turn =
            cexp(2 * M_PI * I *
                 (transform_frequency(cutout, 1, start[1]) * (centre[1] - pixel[1]) +
                  transform_frequency(cutout, 2, start[2]) * (centre[2] - pixel[2])));
        for (int x = 0; x < cutout->frequencies.size[0]; x++, turn *= step)
            *spectrum++ *= (float complex)turn;
    }
    transform_back(cutout, cutout->spectrum[0], NULL, cutout->values[0]);
    memcpy(patches_slice(centred, centred->span.count++, 1).values, cutout->values[0],
           cutout->pixel_count * sizeof(float));
    return true;
}

static bool cut_out_peaks_of(PeakFinder *finder, const Patches *patch, Patches *centred) {
    const Setup *setup = finder->setup;
    if (!filter_patch(finder, patch))
        return false;
    NoiseSums noise = {0};
    if (setup->sigma < 0)
        noise_measure(&noise, patch);
    double deviation =
        finder->kernel_norm * (setup->sigma < 0 ? noise_sigma(&noise) : setup->sigma);
    Grid filtered = {
        setup->dim, {patch->size[0], patch->size[1], patch->size[2]}, finder->patch.values[1]};
    Box whole = box_of_size(patch->size);
    if (setup->model != MODEL_MTD) {
        Maximum peak =
            maximum_of(&filtered, box_grown(whole, setup->dim, -(int)(setup->radius / 2)));
        return !(peak.height > PATCH_THRESHOLD * deviation) ||
               cut_out(finder, &filtered, peak.pixel, centred);
    }
    /* With no noise, the ripples between copies must not count either. */
    double least = fmax(FIELD_THRESHOLD * deviation, 0.2 * maximum_of(&filtered, whole).height);
    Box usable = box_intersection(patch->core, box_grown(whole, setup->dim, -(int)setup->radius));
    bool ok = maxima_find(&finder->maxima, &filtered, whole, least, PEAK_DISTANCE * setup->radius);
    for (int i = 0; i < finder->maxima.count && ok; i++) {
        const int *pixel = maximum_at(&finder->maxima, i)->pixel;
        ok = !box_holds(&usable, pixel) || cut_out(finder, &filtered, pixel, centred);
    }
    return ok;
}

bool peaks_cut_out(PeakFinder *finder, const Patches *patches, Patches *centred) {
    const Setup *setup = finder->setup;
    if (!transform_make_cube(&finder->cutout, setup->dim,
                             fast_size(2 * ((int)setup->radius + CUTOUT_MARGIN) + 1, true)))
        return false;
    *centred = (Patches){.core = box_of_size(finder->cutout.size), .span.stride = 1};
    memcpy(centred->size, finder->cutout.size, sizeof centred->size);
    for (int64_t index = 0; index < patches->span.count; index++) {
        Patches patch = patches_slice(patches, index, 1);
        if (!cut_out_peaks_of(finder, &patch, centred))
            return false;
    }
    return true;
}

void peak_finder_free(PeakFinder *finder) {
    transform_free(&finder->patch);
    transform_free(&finder->cutout);
    buffer_free(&finder->maxima.list);
    buffer_free(&finder->pixels);
}
