#include "common/core/transfer/ctf.h"

#include <string.h>

bool has_nonzero(const double *values, int count) {
    while (count > 0 && values[count - 1] == 0)
        count--;
    return count > 0;
}

Ctf ctf_aside(Ctf ctf, double x, double y) {
    double rise = ctf.slope[0] * x + ctf.slope[1] * y;
    ctf.defocus_u += rise;
    ctf.defocus_v += rise;
    ctf.slope[0] = ctf.slope[1] = 0;
    return ctf;
}

void defocus_to_matrix(const Ctf *ctf, double matrix[3]) {
    double mean = (ctf->defocus_u + ctf->defocus_v) / 2,
           spread = (ctf->defocus_u - ctf->defocus_v) / 2, turn = ctf->angle * M_PI / 90;
    matrix[0] = mean + spread * cos(turn);
    matrix[1] = spread * sin(turn);
    matrix[2] = mean - spread * cos(turn);
}

void defocus_from_matrix(Ctf *ctf, const double matrix[3]) {
    double mean = (matrix[0] + matrix[2]) / 2, along = (matrix[0] - matrix[2]) / 2;
    ctf->defocus_u = mean + hypot(along, matrix[1]);
    ctf->defocus_v = mean - hypot(along, matrix[1]);
    ctf->angle = atan2(matrix[1], along) * 90 / M_PI;
}

static double wavelength_of(const Ctf *ctf) {
    double volts = 1e3 * ctf->kilovolts;
    return 12.2643247 / sqrt(volts * (1 + 0.978466e-6 * volts));
}

/* The terms are Zernike's, by (n, m): (0, 0); (2, -2) to (2, 2); (4, -4) to (4, 4). RELION adds
 * them to a phase of the other sign. */
static void add_even_terms(CtfPhase *phase, const double even[EVEN_TERMS], double area) {
    double round = 2 * even[2] - 6 * even[6], along = even[3] - 3 * even[7],
           across = even[1] - 3 * even[5];
    phase->constant -= even[0] - even[2] + even[6];
    phase->xx -= (round + along) / area;
    phase->yy -= (round - along) / area;
    phase->xy -= 2 * across / area;
    phase->quartic -= 6 * even[6] / square(area);
    const double bends[4] = {4 * even[5], 4 * even[7], even[4], even[8]};
    for (int i = 0; i < 4; i++)
        phase->bends[i] = -bends[i] / square(area);
    phase->is_bent = HAS_NONZERO(bends);
}

CtfPhase ctf_phase(const Ctf *ctf, double pixel_size) {
    const Aberrations *more = &ctf->aberrations;
    double wavelength = wavelength_of(ctf), area = square(pixel_size),
           scale = M_PI * wavelength / area, defocus[3];
    defocus_to_matrix(ctf, defocus);
    const Envelope *envelope = &ctf->envelope;
    CtfPhase phase = {.constant = ctf->phase_shift * M_PI / 180 + asin(ctf->amplitude_contrast),
                      .xx = scale * defocus[0],
                      .xy = 2 * scale * defocus[1],
                      .yy = scale * defocus[2],
                      .quartic =
                          -M_PI / 2 * 1e7 * ctf->aberration * pow(wavelength, 3) / square(area),
                      .state = ctf->state,
                      .envelope = {envelope->log_gain + log(fmax(1e-9, 1 - more->lost_scale)),
                                   (envelope->xx + more->b_factor) / area, envelope->xy / area,
                                   (envelope->yy + more->b_factor) / area}};
    phase.has_envelope = envelope_is_set(&phase.envelope);
    add_even_terms(&phase, more->even, area);
    return phase;
}

/* The terms are (1, -1), (1, 1), and (3, -3) to (3, 3). A tilt of the beam is coma with no shift.
 */
OddPhase odd_phase(const Ctf *ctf, double pixel_size) {
    const double *odd = ctf->aberrations.odd, *tilt = ctf->aberrations.beam_tilt;
    double per_tilt = -2 * M_PI * 1e4 * ctf->aberration * square(wavelength_of(ctf)),
           x = 3 * odd[4] + per_tilt * tilt[0], y = 3 * odd[3] + per_tilt * tilt[1];
    OddPhase phase = {{odd[1] - 2 * odd[4], odd[0] - 2 * odd[3], x + odd[5], y + 3 * odd[2],
                       x - 3 * odd[5], y - odd[2]}};
    for (int i = 0; i < 6; i++)
        phase.at[i] /= i < 2 ? pixel_size : pow(pixel_size, 3);
    return phase;
}

/* Adding this and taking it away again rounds a float to a whole number. */
#define ROUNDER 0x1.8p23F

/* sin(2 pi cycles), to a part in ten million of its amplitude. */
static float sine_of_cycles(float cycles) {
    float part = cycles - ((cycles + ROUNDER) - ROUNDER);
    float x = (float)(2 * M_PI) * (0.25F - fabsf(0.25F - fabsf(part))), s = x * x;
    float tail = 1.F / 362880 - s * (1.F / 39916800.F);
    return copysignf(1, part) * x *
           (1 + s * (-1.F / 6 + s * (1.F / 120 + s * (-1.F / 5040 + s * tail))));
}

/* 2^x for x within the range of a float's exponent, to a few parts in ten million. */
static float power_of_two(float x) {
    float whole = (x + ROUNDER) - ROUNDER, f = (x - whole) * (float)M_LN2, scale;
    int32_t bits = ((int32_t)whole + 127) * (1 << 23);
    memcpy(&scale, &bits, sizeof scale);
    return scale *
           (1 + f * (1 + f * (0.5F +
                              f * (1.F / 6 + f * (1.F / 24 + f * (1.F / 120 + f * (1.F / 720)))))));
}

static void set_envelope(const Envelope *envelope, const float *kx, const float *ky, int count,
                         float *restrict values) {
    /* The lower limit keeps products of the envelope clear of slow subnormal numbers. */
    const float least = -40, most = (float)(M_LOG2E * MOST_LOG_ENVELOPE);
    float gain = (float)(M_LOG2E * envelope->log_gain), xx = (float)(M_LOG2E * envelope->xx / 4),
          xy = (float)(M_LOG2E * envelope->xy / 2), yy = (float)(M_LOG2E * envelope->yy / 4);
    for (int i = 0; i < count; i++) {
        float exponent = gain - (xx * kx[i] + xy * ky[i]) * kx[i] - yy * ky[i] * ky[i];
        exponent = exponent < most ? exponent : most;
        values[i] = exponent > least ? exponent : least;
    }
    for (int i = 0; i < count; i++)
        values[i] = power_of_two(values[i]);
}

void ctf_at_run(const CtfPhase *phase, const float *kx, const float *ky, int count, CtfRun *run) {
    const double cycle = 2 * M_PI;
    float constant = (float)(phase->constant / cycle), xx = (float)(phase->xx / cycle),
          xy = (float)(phase->xy / cycle), yy = (float)(phase->yy / cycle),
          quartic = (float)(phase->quartic / cycle), *restrict values = run->oscillation;
    for (int i = 0; i < count; i++) {
        float x = kx[i], y = ky[i], squared = x * x + y * y;
        values[i] = constant + (xx * x + xy * y) * x + yy * y * y + quartic * squared * squared;
        run->envelope[i] = 1;
    }
    for (int i = 0; i < count && phase->is_bent; i++)
        values[i] += bend_at(phase->bends, kx[i], ky[i]) / (float)cycle;
    for (int i = 0; i < count; i++)
        values[i] = sine_of_cycles(values[i]);
    if (phase->state != CTF_AS_RECORDED)
        for (int i = 0; i < count; i++)
            values[i] =
                phase->state == CTF_PHASE_FLIPPED ? fabsf(values[i]) : values[i] * values[i];
    if (phase->has_envelope)
        set_envelope(&phase->envelope, kx, ky, count, run->envelope);
}
