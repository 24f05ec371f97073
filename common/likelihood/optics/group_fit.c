#include "common/likelihood/optics/group_fit.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_linalg.h>
#include <string.h>

/* The stretch by which slopes are measured: of a slice, and of the much finer rings. */
#define SLICE_STEP 2e-3F
#define RING_STEP 2e-4F
/* In nats: what the change that one half has fitted must gain on the other. */
#define LEAST_GAIN 4.0
/* The phase is fitted in bands that widen by the factor, so that it never wraps. */
#define BAND_GROWTH 1.25
/* In millimetres: a spherical aberration below this has been corrected. */
#define CORRECTED_ABERRATION 0.2
enum { PHASE_UNKNOWNS = 4, PHASE_BANDS = 8, LAST_STEPS = 4 };

static void stretch_frequencies(const Pairing *pairing, int term, float step) {
    for (int i = 0; i < pairing->room; i++) {
        float x = pairing->k[0][i], y = pairing->k[1][i];
        pairing->moved[0][i] = x + step * (term == 0 ? x : term == 1 ? y : 0);
        pairing->moved[1][i] = y + step * (term == 2 ? y : term == 1 ? x : 0);
    }
}

/* Adds the model at one side of each unknown, as pairs of floats. A difference to only one side
 * would follow the detail that the map lacks. */
static void add_side(const Pairing *pairing, const Ctf *ctf, float side, float *slopes) {
    const Slice slice = pairing->slice, other = pairing->other_slice;
    for (int term = 0; term < STRETCH_TERMS; term++) {
        stretch_frequencies(pairing, term, side * SLICE_STEP);
        pairing_slice(pairing, pairing->moved, other);
        stretch_frequencies(pairing, term, side * RING_STEP);
        pairing_transfer(pairing, ctf, pairing->moved, pairing->other_transfer);
        float *of_slice = slopes + (size_t)2 * term * pairing->count,
              *of_rings = of_slice + (size_t)2 * STRETCH_TERMS * pairing->count;
        for (int i = 0; i < pairing->count; i++) {
            float root = slice.re[i] != 0
                             ? side / 2 * sqrtf((float)pairing->weight * pairing->precision[i])
                             : 0,
                  by_slice = root * pairing->transfer[i] / SLICE_STEP,
                  by_rings = root * (pairing->other_transfer[i] - pairing->transfer[i]) / RING_STEP;
            *of_slice++ += by_slice * (other.re[i] - slice.re[i]);
            *of_slice++ += by_slice * (other.im[i] - slice.im[i]);
            *of_rings++ += by_rings * slice.re[i];
            *of_rings++ += by_rings * slice.im[i];
        }
    }
}

static void remove_along(const float *direction, size_t length, float *values) {
    float share = (float)(inner_product(direction, values, length) /
                          (inner_product(direction, direction, length) + 1e-30));
    for (size_t i = 0; i < length; i++)
        values[i] -= share * direction[i];
}

/* A turn of the particle can mimic part of a stretch, and its pose has taken that part up already.
 * So the slopes lose it too. `turns` has room for three. */
static void remove_turns(const Pairing *pairing, float *turns, float *slopes) {
    const Slice slice = pairing->slice, other = pairing->other_slice;
    size_t length = (size_t)2 * pairing->count;
    for (int axis = 0; axis < 3; axis++) {
        Pairing turned = *pairing;
        double vector[3] = {0};
        vector[axis] = SLICE_STEP;
        Rotation step = rotation_from_vector(vector);
        turned.turn.rotation = rotation_product(&step, &pairing->turn.rotation);
        pairing_slice(&turned, pairing->k, other);
        float *own = turns + axis * length;
        for (int i = 0; i < pairing->count; i++) {
            float root = slice.re[i] != 0 ? sqrtf(pairing->precision[i]) * pairing->transfer[i] : 0;
            own[(size_t)2 * i] = root * (other.re[i] - slice.re[i]);
            own[(size_t)2 * i + 1] = root * (other.im[i] - slice.im[i]);
        }
        for (int earlier = 0; earlier < axis; earlier++)
            remove_along(turns + earlier * length, length, own);
        for (int term = 0; term < STRETCH_TERMS; term++)
            remove_along(own, length, slopes + term * length);
    }
}

bool group_fit_add(GroupFit *fit, Pool *pool, const Pairing *pairing, const Ctf *ctf, int half) {
    GroupHalf *own = &fit->halves[half];
    size_t length = (size_t)2 * pairing->count;
    Buffer room = {0};
    if ((!own->cross && !(own->cross = POOL_NEW(pool, float complex, pairing->count + 1))) ||
        !buffer_reserve(&room, (STRETCH_UNKNOWNS + 3) * length + 1, sizeof(float)))
        return false;
    float *slopes = room.data, *residual = slopes + STRETCH_UNKNOWNS * length;
    memset(slopes, 0, STRETCH_UNKNOWNS * length * sizeof *slopes);
    add_side(pairing, ctf, 1, slopes);
    add_side(pairing, ctf, -1, slopes);
    remove_turns(pairing, residual, slopes);
    for (int i = 0; i < pairing->count; i++) {
        float precision = (float)pairing->weight * pairing->precision[i],
              re = pairing->transfer[i] * pairing->slice.re[i],
              im = pairing->transfer[i] * pairing->slice.im[i], data_re = pairing->data.re[i],
              data_im = pairing->data.im[i];
        own->cross[i] += precision * (data_re * re + data_im * im) +
                         I * (precision * (data_im * re - data_re * im));
        residual[(size_t)2 * i] = sqrtf(precision) * (data_re - re);
        residual[(size_t)2 * i + 1] = sqrtf(precision) * (data_im - im);
    }
    for (int row = 0; row < STRETCH_UNKNOWNS; row++) {
        own->slope[row] += inner_product(slopes + row * length, residual, length);
        for (int column = 0; column <= row; column++)
            own->curvature[column][row] = own->curvature[row][column] +=
                inner_product(slopes + row * length, slopes + column * length, length);
    }
    fit->microscope = (Ctf){.kilovolts = ctf->kilovolts, .aberration = ctf->aberration};
    fit->copies++;
    buffer_free(&room);
    return true;
}

/* Replaces the slope by Newton's step, or by zeros if the curvature fixes none. */
static void take_newton_step(int count, const double *curvature, double *slope) {
    double copy[STRETCH_UNKNOWNS * STRETCH_UNKNOWNS];
    gsl_matrix_view matrix =
        gsl_matrix_view_array(memcpy(copy, curvature, sizeof *copy * (size_t)count * (size_t)count),
                              (size_t)count, (size_t)count);
    gsl_vector_view vector = gsl_vector_view_array(slope, (size_t)count);
    gsl_set_error_handler_off();
    if (gsl_linalg_cholesky_decomp1(&matrix.matrix) != 0 ||
        gsl_linalg_cholesky_svx(&matrix.matrix, &vector.vector) != 0)
        memset(slope, 0, (size_t)count * sizeof *slope);
}

/* The phase is the sum of the unknowns times kx k^2, ky k^2, kx and ky. Gives the log-likelihood
 * within a frequency, and moves the unknowns by one step if `steps`. */
static double weigh_phase(const Pairing *pairing, const float complex *cross, double top,
                          bool steps, double unknowns[PHASE_UNKNOWNS]) {
    double total = 0, slope[PHASE_UNKNOWNS] = {0}, curvature[PHASE_UNKNOWNS][PHASE_UNKNOWNS] = {0};
    for (int i = 0; i < pairing->count; i++) {
        double x = pairing->stored[0][i], y = pairing->stored[1][i], squared = x * x + y * y,
               factors[PHASE_UNKNOWNS] = {x * squared, y * squared, x, y}, phase = 0;
        if (squared > top * top)
            continue;
        for (int k = 0; k < PHASE_UNKNOWNS; k++)
            phase += unknowns[k] * factors[k];
        double complex turned = cross[i] * cexp(-I * phase);
        total += creal(turned);
        for (int row = 0; row < PHASE_UNKNOWNS; row++) {
            slope[row] += factors[row] * cimag(turned);
            for (int column = 0; column < PHASE_UNKNOWNS; column++)
                curvature[row][column] += factors[row] * factors[column] * creal(turned);
        }
    }
    take_newton_step(PHASE_UNKNOWNS, *curvature, slope);
    for (int k = 0; k < PHASE_UNKNOWNS && steps; k++)
        unknowns[k] += slope[k];
    return total;
}

/* A corrector takes the spherical aberration away, but can leave the coma that a tilt would give.
 */
static void solve_tilt(GroupFit *fit, const Pairing *pairing) {
    const Lattice *lattice = pairing->model->lattice;
    double unknowns[HALVES][PHASE_UNKNOWNS] = {0},
           top = (double)pairing->model->band / lattice->box;
    for (int half = 0; half < HALVES; half++)
        for (int step = -PHASE_BANDS; step < LAST_STEPS; step++)
            weigh_phase(pairing, fit->halves[half].cross, top * pow(BAND_GROWTH, min_int(0, step)),
                        true, unknowns[half]);
    fit->tilt_gain = INFINITY;
    for (int half = 0; half < HALVES; half++) {
        const float complex *unseen = fit->halves[other_half(half)].cross;
        fit->tilt_gain =
            fmin(fit->tilt_gain,
                 weigh_phase(pairing, unseen, 1, false, unknowns[half]) -
                     weigh_phase(pairing, unseen, 1, false, (double[PHASE_UNKNOWNS]){0}));
    }
    Ctf unit = fit->microscope;
    unit.aberrations.beam_tilt[0] = 1;
    double per_tilt = odd_phase(&unit, lattice->setup->pixel_size).at[2];
    for (int axis = 0; axis < 2 && fit->tilt_gain > LEAST_GAIN; axis++) {
        double cubic = (unknowns[0][axis] + unknowns[1][axis]) / 2;
        if (fabs(unit.aberration) > CORRECTED_ABERRATION)
            fit->beam_tilt[axis] = cubic / per_tilt;
        else
            fit->coma[axis] = cubic * pow(lattice->setup->pixel_size, 3) / 3;
        fit->shift[axis] = -(unknowns[0][2 + axis] + unknowns[1][2 + axis]) / 2 / (2 * M_PI);
    }
}

static void solve_stretch(GroupFit *fit) {
    double steps[HALVES][STRETCH_UNKNOWNS], most = 0;
    fit->stretch_gain = INFINITY;
    for (int half = 0; half < HALVES; half++) {
        const GroupHalf *own = &fit->halves[half], *unseen = &fit->halves[other_half(half)];
        double *step = memcpy(steps[half], own->slope, sizeof own->slope), gain = 0;
        take_newton_step(STRETCH_UNKNOWNS, *own->curvature, step);
        /* The rings do not count, since errors of the defocus move them too. */
        for (int row = 0; row < STRETCH_TERMS; row++) {
            gain += step[row] * unseen->slope[row];
            most = fmax(most, fmax(fabs(step[row]), fabs(step[STRETCH_TERMS + row])));
            for (int column = 0; column < STRETCH_TERMS; column++)
                gain -= step[row] * unseen->curvature[row][column] * step[column] / 2;
        }
        fit->stretch_gain = fmin(fit->stretch_gain, gain);
    }
    for (int k = 0;
         k < STRETCH_UNKNOWNS && fit->stretch_gain > LEAST_GAIN && most < MAX_STRETCH / 4; k++)
        fit->stretch[k] = (steps[0][k] + steps[1][k]) / 2;
}

/* A stretch that all groups share only scales the map. */
static double common_scale(const GroupFit *fits, int count) {
    double total = 0, copies = 1e-9, step[STRETCH_UNKNOWNS];
    for (const GroupFit *fit = fits; fit < fits + count; fit++)
        for (const GroupHalf *own = fit->halves; own < fit->halves + HALVES; own++) {
            take_newton_step(STRETCH_UNKNOWNS, *own->curvature,
                             memcpy(step, own->slope, sizeof step));
            total += fit->copies * (step[0] + step[2]) / 2;
            copies += fit->copies;
        }
    return total / copies;
}

void group_fits_solve(GroupFit *fits, int count, const Pairing *pairing) {
    double scale = common_scale(fits, count);
    for (GroupFit *fit = fits; fit < fits + count; fit++) {
        if (!fit->halves[0].cross || !fit->halves[1].cross)
            continue;
        for (GroupHalf *own = fit->halves; own < fit->halves + HALVES; own++)
            for (int row = 0; row < STRETCH_UNKNOWNS; row++)
                own->slope[row] -= scale * (own->curvature[row][0] + own->curvature[row][2]);
        solve_tilt(fit, pairing);
        solve_stretch(fit);
    }
}

/* The CTF is evaluated after the magnification, so the defocus takes only the rest of the rings'.
 */
void group_fit_apply(const GroupFit *fit, Ctf *ctf, Pose *pose) {
    const double *own = fit->stretch;
    double *stretch = ctf->aberrations.stretch, xx = own[3] - own[0], xy = own[4] - own[1],
           yy = own[5] - own[2], defocus[3];
    for (int axis = 0; axis < 2; axis++) {
        ctf->aberrations.beam_tilt[axis] += fit->beam_tilt[axis];
        /* The term of coma holds a shift, which the linear one takes back. */
        ctf->aberrations.odd[4 - axis] += fit->coma[axis];
        ctf->aberrations.odd[1 - axis] += 2 * fit->coma[axis];
        pose->centre[axis] += fit->shift[axis];
    }
    if (!HAS_NONZERO(fit->stretch))
        return;
    for (int i = 0; i < 4; i++)
        stretch[i] = fmax(-MAX_STRETCH, fmin(MAX_STRETCH, stretch[i] + own[(i + 1) / 2]));
    defocus_to_matrix(ctf, defocus);
    defocus_from_matrix(
        ctf, (double[]){defocus[0] + 2 * (xx * defocus[0] + xy * defocus[1]),
                        defocus[1] + xy * (defocus[0] + defocus[2]) + (xx + yy) * defocus[1],
                        defocus[2] + 2 * (yy * defocus[2] + xy * defocus[1])});
}
