#include "common/core/measure/correlation.h"

#include "common/core/base/limits.h"
#include "common/core/base/random.h"
#include "common/core/transfer/transform.h"

#include <string.h>

/* Phases are randomised from the first shell that correlates less than this, as in RELION. */
#define RANDOMISED_BELOW 0.8
/* Cutting the spectrum there makes it ring, and a mask moves that into so many shells, where it
 * passes for a leak. RELION leaves them uncorrected, which can flatter a small signal. Here they
 * fall no lower than they are with no mask. */
enum { RINGING_SHELLS = 2 };
/* A ring has so few coefficients that one draw of phases would add more error than it removes. */
enum { DRAWS_2D = 8, DRAWS_3D = 1 };
enum { MOST_SHELLS = MAX_RADIUS_2D + 8 };

typedef struct {
    Transform transform;
    int last_shell;
    uint16_t *shell;           /* of each coefficient */
    const float *mask;         /* or NULL */
    double noise[MOST_SHELLS]; /* the least power of each shell */
} Meter;

float ball_taper(double radius, const int pixel[3]) {
    double depth = (radius - point_norm(pixel)) / TAPER_PIXELS;
    return depth <= 0 ? 0 : depth >= 1 ? 1 : (float)square(sin(M_PI / 2 * depth));
}

static bool meter_init(Meter *meter, const Grid *mask, const double *least_noise) {
    Transform *transform = &meter->transform;
    if (!transform_reshape(transform, mask->dim, mask->size, (Wedge){0}) ||
        !(meter->shell = POOL_NEW(&transform->pool, uint16_t, transform->count)))
        return false;
    meter->last_shell = mask->size[0] / 2;
    meter->mask = mask->values;
    double squares =
        mean_square(mask->values, transform->pixel_count) * (double)transform->pixel_count;
    size_t i = 0;
    FOR_EACH_POINT (index, transform->frequencies) {
        double frequency[3];
        transform_frequencies(transform, index, frequency);
        int shell = (int)(mask->size[0] * sqrt(dot_product(frequency, frequency)) + 0.5);
        if (least_noise && shell <= meter->last_shell)
            meter->noise[shell] += transform->weight[i] * squares * least_noise[shell];
        meter->shell[i++] = (uint16_t)shell;
    }
    return true;
}

/* Leaves the signal in values[0], with random phases from `first_shell` on. */
static void randomise(const Meter *meter, int first_shell, int draw) {
    const Transform *transform = &meter->transform;
    float *white = memset(transform->values[1], 0, transform->pixel_count * sizeof(float));
    float complex *spectrum = transform->spectrum[2], *phases = transform->scratch;
    transform_forward(transform, transform->values[0], spectrum);
    /* The spectrum of real noise has phases with the symmetry that a real signal needs. */
    draw_add_normal((Draw){.purpose = DRAW_PHASE, .item = draw}, 0, (int)transform->pixel_count, 1,
                    white);
    transform_forward(transform, white, phases);
    for (size_t i = 0; i < transform->count; i++)
        if (meter->shell[i] >= first_shell)
            spectrum[i] = phases[i] * sqrtf(power_of(spectrum[i]) / (power_of(phases[i]) + 1e-20F));
    transform_back(transform, spectrum, NULL, transform->values[0]);
}

/* The scale of a signal does not matter here, and its square might overflow. */
static double take_scaled(const Transform *transform, const Grid *signal) {
    double scale = sqrt(mean_square(signal->values, transform->pixel_count)) + 1e-300;
    for (size_t i = 0; i < transform->pixel_count; i++)
        transform->values[0][i] = (float)(signal->values[i] / scale);
    return scale;
}

/* `first_random` is 0 for the signals as they are. */
static void correlate(const Meter *meter, const Grid *signals[2], int first_random, int draw,
                      double *curve) {
    const Transform *transform = &meter->transform;
    double scales = 1;
    for (int k = 0; k < 2; k++) {
        scales *= take_scaled(transform, signals[k]);
        if (first_random)
            randomise(meter, first_random, 2 * draw + k);
        for (size_t i = 0; i < transform->pixel_count && meter->mask; i++)
            transform->values[0][i] *= meter->mask[i];
        transform_forward(transform, transform->values[0], transform->spectrum[k]);
    }
    double cross[MOST_SHELLS] = {0}, first[MOST_SHELLS] = {0}, second[MOST_SHELLS] = {0};
    for (size_t i = 0; i < transform->count; i++) {
        float complex a = transform->spectrum[0][i], b = transform->spectrum[1][i];
        int shell = meter->shell[i];
        if (shell > meter->last_shell)
            continue;
        double weight = transform->weight[i];
        cross[shell] += weight * (crealf(a) * crealf(b) + cimagf(a) * cimagf(b));
        first[shell] += weight * power_of(a);
        second[shell] += weight * power_of(b);
    }
    curve[0] = 1;
    for (int shell = 1; shell <= meter->last_shell; shell++)
        curve[shell] = cross[shell] == 0
                           ? 0
                           : cross[shell] / fmax(sqrt(first[shell] * second[shell]),
                                                 fabs(cross[shell]) + meter->noise[shell] / scales);
}

static void correct_for_mask(Meter *meter, const Grid *signals[2], const double *plain,
                             double *curve) {
    int first = 2, draws = signals[0]->dim == 2 ? DRAWS_2D : DRAWS_3D;
    while (first <= meter->last_shell && fmin(curve[first], plain[first]) >= RANDOMISED_BELOW)
        first++;
    double leaked[MOST_SHELLS] = {0}, drawn[MOST_SHELLS] = {0};
    for (int draw = 0; draw < draws && first <= meter->last_shell; draw++) {
        correlate(meter, signals, first, draw, drawn);
        for (int shell = first; shell <= meter->last_shell; shell++)
            leaked[shell] += drawn[shell] / draws;
    }
    double unmasked[MOST_SHELLS];
    meter->mask = NULL;
    correlate(meter, signals, 0, 0, unmasked);
    for (int shell = first; shell <= meter->last_shell; shell++) {
        double least = shell < first + RINGING_SHELLS ? fmin(curve[shell], unmasked[shell]) : -1;
        if (leaked[shell] > 0)
            curve[shell] = fmax(least, (curve[shell] - leaked[shell]) / (1 + 1e-9 - leaked[shell]));
    }
}

static bool correlate_within(const Grid *first, const Grid *second, const Grid *mask,
                             const double *least_noise, const double *plain, double *curve) {
    Meter meter = {0};
    const Grid *signals[] = {first, second};
    bool ok = meter_init(&meter, mask, least_noise);
    if (ok) {
        correlate(&meter, signals, 0, 0, curve);
        correct_for_mask(&meter, signals, plain, curve);
    }
    transform_free(&meter.transform);
    return ok;
}

bool fourier_correlation(const Grid *first, const Grid *second, double radius,
                         const double *least_noise, double *curve) {
    Pool pool = {0};
    Grid ball;
    if (!grid_new_cube(&ball, &pool, first->dim, first->size[0]))
        return false;
    Box box = grid_centred_box(&ball);
    FOR_EACH_POINT (pixel, box)
        ball.values[box_index(&box, pixel)] = ball_taper(radius, pixel);
    bool ok = correlate_within(first, second, &ball, least_noise, curve, curve);
    pool_free(&pool);
    return ok;
}

bool masked_correlation(const Grid *first, const Grid *second, const Grid *mask,
                        const double *plain, double *curve) {
    return correlate_within(first, second, mask, NULL, plain, curve);
}

double resolution_at(const double *curve, int side, double threshold) {
    for (int shell = 1; shell <= side / 2; shell++)
        if (curve[shell] < threshold)
            return side / (shell - (threshold - curve[shell]) / (curve[shell - 1] - curve[shell]));
    return 2;
}

bool move_curve_into_mask(const Grid halves[2], double radius, const Grid *mask, double *curve) {
    Pool pool = {0};
    int side = mask->size[0];
    double *plain = POOL_NEW(&pool, double, side), *masked = POOL_NEW(&pool, double, side);
    bool ok = plain && masked &&
              fourier_correlation(&halves[0], &halves[1], radius + 1, NULL, plain) &&
              masked_correlation(&halves[0], &halves[1], mask, plain, masked);
    for (int shell = 0; shell <= side / 2 && ok; shell++)
        curve[shell] =
            masked[shell] * (plain[shell] > HALVES_THRESHOLD && curve[shell] < plain[shell]
                                 ? fmax(0, curve[shell]) / plain[shell]
                                 : 1);
    pool_free(&pool);
    return ok;
}
