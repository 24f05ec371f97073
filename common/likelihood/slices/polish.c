#include "common/likelihood/slices/polish.h"

#include "common/core/pose/likelihood.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_linalg.h>
#include <stdlib.h>
#include <string.h>

enum { TURNS = 3 };

static Pose moved(const Pose *pose, const double motion[SLICE_MOTIONS], double scale) {
    Rotation turn =
        rotation_from_vector((double[]){scale * motion[0], scale * motion[1], scale * motion[2]});
    return (Pose){
        rotation_product(&turn, &pose->rotation),
        {pose->centre[0] + scale * motion[TURNS], pose->centre[1] + scale * motion[TURNS + 1], 0}};
}

/* The contrast is integrated out, which takes the part along the slice itself from the curvature.
 */
static Mode mode_at(const Polisher *polisher, const Pose *pose, int band) {
    const Particle *particle = polisher->particle;
    SliceFit fit = polisher->lattice->kernels->fit(
        polisher->map, pose, lattice_within(polisher->lattice, band), particle->matched);
    double variance = polisher->prior.contrast_variance,
           contrast = likely_contrast(fit.score, fit.energy, variance);
    Likelihood likelihood = likelihood_at(fit.energy, variance);
    Mode mode = {*pose,
                 log_ratio(&likelihood, fit.score) +
                     shift_log_prior(polisher->prior, particle, pose->centre[0], pose->centre[1]),
                 .contrast = contrast, .contrast_variance = variance / (1 + variance * fit.energy)};
    /* However flat the likelihood, a mode is no wider than a step of the grid. */
    double least =
        1 / square(rotation_step(polisher->lattice, min_int(band, most_rings(polisher->lattice))));
    for (int i = 0; i < SLICE_MOTIONS; i++) {
        mode.slope[i] = contrast * (fit.score_slope[i] - contrast * fit.energy_slope[i]);
        if (i >= TURNS)
            mode.slope[i] -= (pose->centre[i - TURNS] + particle->offset[i - TURNS]) /
                             polisher->prior.shift_variance;
        for (int j = 0; j <= i; j++)
            mode.factor[i][j] = square(contrast) * (fit.curvature[i][j] - mode.contrast_variance *
                                                                              fit.energy_slope[i] *
                                                                              fit.energy_slope[j]);
        mode.factor[i][i] += i < TURNS ? least : 1 / polisher->prior.shift_variance;
    }
    gsl_matrix_view factor = gsl_matrix_view_array(mode.factor[0], SLICE_MOTIONS, SLICE_MOTIONS);
    /* Rounding can spoil the curvature of a very bright copy. The pose then stays as it is. */
    if (gsl_linalg_cholesky_decomp1(&factor.matrix) != 0) {
        gsl_matrix_set_identity(&factor.matrix);
        gsl_matrix_scale(&factor.matrix, sqrt(least + fit.energy));
        memset(mode.slope, 0, sizeof mode.slope);
    }
    mode.log_mass = mode.height + SLICE_MOTIONS / 2.0 * log(2 * M_PI) -
                    log(8 * square(M_PI) / polisher->symmetry->order);
    for (int i = 0; i < SLICE_MOTIONS; i++)
        mode.log_mass -= log(mode.factor[i][i]);
    return mode;
}

static void divide_by_factor(const Mode *mode, CBLAS_TRANSPOSE_t transpose,
                             double vector[SLICE_MOTIONS]) {
    gsl_matrix_const_view factor =
        gsl_matrix_const_view_array(mode->factor[0], SLICE_MOTIONS, SLICE_MOTIONS);
    gsl_vector_view view = gsl_vector_view_array(vector, SLICE_MOTIONS);
    gsl_blas_dtrsv(CblasLower, transpose, CblasNonUnit, &factor.matrix, &view.vector);
}

static Mode climb(const Polisher *polisher, const Pose *start, int band) {
    Mode best = mode_at(polisher, start, band);
    double scale = 1;
    for (int count = 0; count < MOST_CLIMBS; count++) {
        double step[SLICE_MOTIONS], promise = 0;
        divide_by_factor(&best, CblasNoTrans, memcpy(step, best.slope, sizeof step));
        for (int i = 0; i < SLICE_MOTIONS; i++)
            promise += square(step[i]) / 2;
        if (scale * promise < LEAST_CLIMB)
            break;
        divide_by_factor(&best, CblasTrans, step);
        Pose pose = moved(&best.pose, step, scale);
        Mode next = mode_at(polisher, &pose, band);
        if (next.height > best.height)
            best = next;
        else
            scale /= 3;
    }
    return best;
}

static int compare_modes(const void *a, const void *b) {
    double gap = ((const Mode *)b)->log_mass - ((const Mode *)a)->log_mass;
    return (gap > 0) - (gap < 0);
}

/* Sorts them, and keeps those within `range` nats that are not a better one over again. */
static void prune(const Polisher *polisher, int band, double range, Modes *modes) {
    qsort(modes->at, (size_t)modes->count, sizeof(Mode), compare_modes);
    double apart = rotation_step(polisher->lattice, band) / 2;
    int kept = 1;
    for (int i = 1; i < modes->count && modes->at[i].log_mass > modes->at->log_mass - range; i++) {
        int other = 0;
        while (other < kept && symmetry_angle(polisher->symmetry, &modes->at[i].pose.rotation,
                                              &modes->at[other].pose.rotation) > apart)
            other++;
        if (other == kept)
            modes->at[kept++] = modes->at[i];
    }
    modes->count = kept;
}

void polish_peaks(const Polisher *polisher, const Pose *peaks, int count, int first_band,
                  int last_band, Modes *modes) {
    modes->count = count;
    for (int i = 0; i < count; i++)
        modes->at[i].pose = peaks[i];
    for (int band = min_int(first_band, last_band);;
         band = min_int(last_band, (int)(BAND_GROWTH * band))) {
        for (Mode *mode = modes->at; mode < modes->at + modes->count; mode++)
            *mode = climb(polisher, &mode->pose, band);
        prune(polisher, band, band == last_band ? NEGLIGIBLE_MODE : HOPELESS_MODE, modes);
        if (band == last_band)
            break;
    }
    modes->gain = -INFINITY;
    for (int i = 0; i < modes->count; i++)
        modes->gain = log_add(modes->gain, modes->at[i].log_mass);
}

Pose modes_draw(const Modes *modes, Draw draw) {
    double uniform[4], motion[SLICE_MOTIONS];
    draw_uniform(draw, uniform);
    const Mode *mode = modes->at;
    while (mode + 1 < modes->at + modes->count &&
           (uniform[0] -= exp(mode->log_mass - modes->gain)) > 0)
        mode++;
    float normal[SLICE_MOTIONS] = {0};
    draw.purpose = DRAW_NOISE;
    draw_add_normal(draw, 0, SLICE_MOTIONS, 1, normal);
    for (int i = 0; i < SLICE_MOTIONS; i++)
        motion[i] = normal[i];
    divide_by_factor(mode, CblasTrans, motion);
    return moved(&mode->pose, motion, 1);
}
