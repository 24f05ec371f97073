#include "common/sharpen/sharpen.h"

#include "common/core/measure/correlation.h"
#include "common/core/transfer/transform.h"
#include "common/sharpen/local.h"
#include "common/sharpen/mask.h"

#include <gsl/gsl_fit.h>
#include <string.h>

enum { MOST_SHELLS = MAX_RADIUS_3D + 8 };
/* A line through fewer shells follows the molecule's own ripples. */
enum { LEAST_FITTED_SHELLS = 4 };
/* Beyond the resolution the map fades out over so many shells, which keeps it from ringing. */
#define FADING_SHELLS 2.0
/* The fitted B factor makes the spectrum flat, so a long, faint tail of the FSC would fill the map
 * with noise and break its helices up. It is weakened until noise is this share of the power. Its
 * deviation is then a quarter of the map's, so that it seldom reaches the level of a surface. */
#define MOST_NOISE 0.0625
/* But so many per cent of it stay. A map with little power at low frequencies has more noise than
 * that before any sharpening, and still gains by it. */
enum { LEAST_KEPT = 67 };

/* Our mask holds the whole molecule, so if its curve ends sooner, that is the error of the
 * correction, and the stored curve stays, as in RELION. A user's mask may hold a part that is truly
 * worse. */
static bool correlate_in_mask(const Setup *setup, const Sharpening *sharpening, Average *average) {
    int side = sharpening->mask.size[0];
    double masked[MOST_SHELLS], *stored = average->correlation;
    memcpy(masked, stored, sizeof masked);
    if (!move_curve_into_mask(average->halves, setup->radius, &sharpening->mask, masked))
        return false;
    if (sharpening->has_mask || resolution_at(masked, side, HALVES_THRESHOLD) <=
                                    resolution_at(stored, side, HALVES_THRESHOLD))
        memcpy(stored, masked, (size_t)(side / 2 + 1) * sizeof *stored);
    return true;
}

/* The correlation of the mean of the halves with the truth, between the shells too. */
static double figure_of_merit(const Average *average, double shell) {
    int last = average->signal.size[0] / 2, below = min_int(last, (int)shell);
    const double *curve = average->correlation;
    double between =
        curve[below] + (shell - below) * (curve[min_int(last, below + 1)] - curve[below]);
    return between > 0 ? sqrt(2 * between / (1 + between)) : 0;
}

/* Of the masked mean of the halves: the total in each shell, and its number of coefficients. */
typedef struct {
    double total[MOST_SHELLS], count[MOST_SHELLS];
    double span; /* in angstroms: the period of shell 1 */
    int last;    /* within the resolution */
} Powers;

static Powers powers_of(const Transform *transform, const Average *average, double pixel_size) {
    int side = transform->size[0];
    Powers powers = {.span = side * pixel_size, .last = (int)(side / average_resolution(average))};
    for (size_t i = 0; i < transform->count; i++) {
        int shell = min_int(side / 2 + 1, (int)lround(side * ring_frequency(transform->ring[i])));
        float complex value = transform->spectrum[0][i];
        powers.total[shell] +=
            transform->weight[i] * (square(crealf(value)) + square(cimagf(value)));
        powers.count[shell] += transform->weight[i];
    }
    return powers;
}

/* The logarithm of the signal's amplitude falls as B k^2 / 4. Gives NaN for too few shells. */
static double fit_b_factor(const Powers *powers, const Average *average) {
    double squares[MOST_SHELLS], logarithms[MOST_SHELLS], intercept, slope, unused[4];
    size_t count = 0;
    for (int shell = 1; shell <= powers->last; shell++) {
        double amplitude =
            sqrt(powers->total[shell] / powers->count[shell]) * figure_of_merit(average, shell);
        if (powers->span / shell > GUINIER_START || !(amplitude > 0))
            continue;
        squares[count] = square(shell / powers->span);
        logarithms[count++] = log(amplitude);
    }
    if (count < LEAST_FITTED_SHELLS)
        return NAN;
    gsl_fit_linear(squares, 1, logarithms, 1, count, &intercept, &slope, &unused[0], &unused[1],
                   &unused[2], &unused[3]);
    return fmin(0, 4 * slope);
}

/* Of the power that the map would have after this sharpening. */
static double noise_share(const Powers *powers, const Average *average, double b_factor) {
    double noise = 0, all = 0;
    for (int shell = 1; shell <= powers->last; shell++) {
        double merit = square(figure_of_merit(average, shell)),
               power =
                   powers->total[shell] * merit * exp(-b_factor * square(shell / powers->span) / 2);
        noise += power * (1 - merit);
        all += power;
    }
    return noise / all;
}

static void choose_b_factor(const Powers *powers, const Average *average, Sharpening *sharpening) {
    double fitted = sharpening->fitted_b_factor = fit_b_factor(powers, average);
    if (isnan(fitted))
        return;
    int kept = 100;
    while (kept > LEAST_KEPT && noise_share(powers, average, fitted * kept / 100) > MOST_NOISE)
        kept--;
    sharpening->b_factor = fitted * (kept / 100.0);
}

/* Past the resolution of the whole, a local filter decides what stays, and the gain rises no more.
 */
static void set_gain(const Average *average, double b_factor_in_pixels, bool goes_on,
                     float gain[RINGS]) {
    int side = average->signal.size[0];
    double last = side / average_resolution(average);
    for (int ring = 0; ring < RINGS; ring++) {
        double frequency = fmin(ring_frequency(ring), goes_on ? last / side : 1),
               beyond = fmax(0, side * frequency - last) / FADING_SHELLS;
        gain[ring] = beyond >= 1 ? 0
                                 : (float)(figure_of_merit(average, side * frequency) *
                                           square(cos(M_PI / 2 * beyond)) *
                                           exp(-b_factor_in_pixels * square(frequency) / 4));
    }
}

/* The mask comes before the fit, which should see no solvent, and after the filter, whose tails it
 * removes. */
static bool filter_signal(double pixel_size, Sharpening *sharpening, Average *average) {
    Transform transform = {0};
    float *signal = average->signal.values, gain[RINGS];
    const float *mask = sharpening->mask.values;
    bool ok = transform_make_cube(&transform, average->signal.dim, average->signal.size[0]);
    if (!sharpening->has_b_factor) {
        sharpening->b_factor = 0;
        sharpening->fitted_b_factor = NAN;
    }
    if (ok && !sharpening->has_b_factor && pixel_size > 0) {
        for (size_t i = 0; i < transform.pixel_count; i++)
            transform.values[0][i] = signal[i] * mask[i];
        transform_forward(&transform, transform.values[0], transform.spectrum[0]);
        Powers powers = powers_of(&transform, average, pixel_size);
        choose_b_factor(&powers, average, sharpening);
    }
    if (ok) {
        set_gain(average, pixel_size > 0 ? sharpening->b_factor / square(pixel_size) : 0,
                 sharpening->periods, gain);
        transform_forward(&transform, signal, transform.spectrum[0]);
        transform_back_by_rings(&transform, transform.spectrum[0], gain, false, signal);
        ok = !sharpening->periods || filter_locally(sharpening->periods, &average->signal);
    }
    if (ok) {
        for (size_t i = 0; i < transform.pixel_count; i++)
            signal[i] *= mask[i];
        ok = first_non_finite(signal, transform.pixel_count) == transform.pixel_count ||
             FAIL("a B factor of %g makes the map overflow", sharpening->b_factor);
    }
    transform_free(&transform);
    return ok;
}

bool sharpen_average(const Setup *setup, Sharpening *sharpening, Average *average) {
    const Grid *halves = average->halves;
    for (size_t i = 0; i < volume_of(halves->size); i++)
        average->signal.values[i] = halves[0].values[i] / 2 + halves[1].values[i] / 2;
    return (sharpening->has_mask ||
            mask_molecule(&average->signal, setup->radius, average_resolution(average),
                          &sharpening->mask)) &&
           correlate_in_mask(setup, sharpening, average) &&
           filter_signal(setup->pixel_size, sharpening, average);
}
