#include "common/likelihood/picking/envelope.h"

#include "common/core/transfer/ctf.h"

#include <gsl/gsl_linalg.h>

/* The prior deviation of its log, at frequency 0 and at the end of the search's band. */
#define ENVELOPE_DOUBT 0.7
/* Copies differ by more than noise, so the fit trusts their sum this many times less. */
#define ENVELOPE_SCATTER 3.0
enum { ENVELOPE_STEPS = 8 };
/* The log of the envelope is linear in 1, -k^2, ky^2 - kx^2 and -2 kx ky, with k in units of the
 * band. */
enum { TERMS = 4, SHELL_DIRECTIONS = 16 };

void envelope_sums_add(const EnvelopeSums *sums, Matched data, Slice slice) {
    for (int i = 0; i < sums->count; i++) {
        sums->scores[i] += data.re[i] * slice.re[i] + data.im[i] * slice.im[i];
        sums->energies[i] +=
            data.weight[i] * (slice.re[i] * slice.re[i] + slice.im[i] * slice.im[i]);
    }
}

/* A factor f on a frequency adds f score - f^2 energy / 2 to the log-likelihood. */
static void take_step(const EnvelopeSums *sums, const Lattice *lattice, int band,
                      const double before[TERMS], double change[TERMS]) {
    double step[TERMS], curvature[TERMS][TERMS] = {{0}}, longest = 1;
    for (int row = 0; row < TERMS; row++) {
        curvature[row][row] = ENVELOPE_SCATTER / square(ENVELOPE_DOUBT);
        step[row] = -curvature[row][row] * (before[row] + change[row]);
    }
    for (int i = 1; i < sums->count; i++) {
        double x = (double)lattice->axis[0][i] * lattice->box / band,
               y = (double)lattice->axis[1][i] * lattice->box / band,
               terms[TERMS] = {1, -x * x - y * y, y * y - x * x, -2 * x * y},
               factor =
                   exp(fmin(MOST_LOG_ENVELOPE, change[0] + dot_product(change + 1, terms + 1)));
        for (int row = 0; row < TERMS; row++) {
            step[row] += terms[row] * factor * (sums->scores[i] - factor * sums->energies[i]);
            for (int column = 0; column <= row; column++)
                curvature[row][column] +=
                    terms[row] * terms[column] * square(factor) * sums->energies[i];
        }
    }
    gsl_matrix_view matrix = gsl_matrix_view_array(curvature[0], TERMS, TERMS);
    gsl_vector_view vector = gsl_vector_view_array(step, TERMS);
    if (gsl_linalg_cholesky_decomp1(&matrix.matrix) != 0 ||
        gsl_linalg_cholesky_svx(&matrix.matrix, &vector.vector) != 0)
        return;
    for (int row = 0; row < TERMS; row++)
        longest = fmax(longest, fabs(step[row]) / ENVELOPE_DOUBT);
    for (int row = 0; row < TERMS; row++)
        change[row] += step[row] / longest;
}

void envelope_fit(const EnvelopeSums *sums, const Lattice *lattice, int band, double pixel_size,
                  Envelope *envelope) {
    double unit = square(band / (lattice->box * pixel_size)) / 4, change[TERMS] = {0},
           terms[TERMS] = {envelope->log_gain, unit * (envelope->xx + envelope->yy) / 2,
                           unit * (envelope->xx - envelope->yy) / 2, unit * envelope->xy};
    for (int step = 0; step < ENVELOPE_STEPS; step++)
        take_step(sums, lattice, band, terms, change);
    for (int row = 0; row < TERMS; row++)
        terms[row] += change[row];
    *envelope = (Envelope){terms[0], (terms[1] + terms[2]) / unit, terms[3] / unit,
                           (terms[1] - terms[2]) / unit};
}

double envelope_power(const Envelope *envelope, const Lattice *lattice, int shell,
                      double pixel_size) {
    CtfPhase phase = {.has_envelope = true, .envelope = *envelope};
    double total = 0, frequency = shell / (lattice->box * pixel_size);
    for (int i = 0; i < SHELL_DIRECTIONS; i++)
        total += square(envelope_at(&phase, frequency * cos(M_PI * i / SHELL_DIRECTIONS),
                                    frequency * sin(M_PI * i / SHELL_DIRECTIONS)));
    return total / SHELL_DIRECTIONS;
}
