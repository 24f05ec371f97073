#include "common/likelihood/marginal/climb.h"

#include "common/core/pose/likelihood.h"
#include "common/likelihood/marginal/basis.h"

#include <stdlib.h>
#include <string.h>

/* In deviations of a score: a step that promises less gain is taken on trust, and is the last. It
 * misses the top by a small part of that gain. An exact climb has the second. */
#define TRUSTED_GAIN 0.15
#define EXACT_GAIN 0.005
enum { MOST_CLIMBS = 6 };
/* Each band of a climb is at most this many times the last, so that a pose stays within its peak.
 */
#define BAND_GROWTH 2.0
/* In nats: a summit this far behind is dropped. */
#define HOPELESS_SUMMIT 7.0

static int turn_count(const Lattice *lattice) {
    return 2 * lattice->signal_dim - 3;
}

static int motion_count(const Lattice *lattice) {
    return turn_count(lattice) + lattice->dim;
}

static Pose moved(const Lattice *lattice, const Pose *pose, const double motion[MOST_MOTIONS],
                  double scale) {
    int turns = turn_count(lattice);
    double vector[3] = {0};
    for (int i = 0; i < turns; i++)
        vector[3 - turns + i] = scale * motion[i];
    Rotation turn = rotation_from_vector(vector);
    Pose result = {rotation_product(&turn, &pose->rotation), {0}};
    for (int axis = 0; axis < lattice->dim; axis++)
        result.centre[axis] = pose->centre[axis] + scale * motion[turns + axis];
    return result;
}

/* In place, on the lower triangle. False unless it is positive definite. */
static bool factorise(int size, double matrix[MOST_MOTIONS][MOST_MOTIONS]) {
    for (int i = 0; i < size; i++)
        for (int j = 0; j <= i; j++) {
            double rest = matrix[i][j];
            for (int k = 0; k < j; k++)
                rest -= matrix[i][k] * matrix[j][k];
            if (i == j && !(rest > 0))
                return false;
            matrix[i][j] = i == j ? sqrt(rest) : rest / matrix[j][j];
        }
    return true;
}

static void divide_by_factor(int size, const Summit *summit, double vector[MOST_MOTIONS]) {
    for (int i = 0; i < size; i++) {
        for (int j = 0; j < i; j++)
            vector[i] -= summit->factor[i][j] * vector[j];
        vector[i] /= summit->factor[i][i];
    }
}

static void divide_by_transpose(int size, const Summit *summit, double vector[MOST_MOTIONS]) {
    for (int i = size - 1; i >= 0; i--) {
        for (int j = i + 1; j < size; j++)
            vector[i] -= summit->factor[j][i] * vector[j];
        vector[i] /= summit->factor[i][i];
    }
}

/* The contrast is integrated out, which takes the part along the slice itself from the curvature.
 */
static Summit summit_at(const Climber *climber, int class_index, const Pose *pose, int band) {
    const Model *model = climber->model;
    const Lattice *lattice = model->lattice;
    const ShiftPrior *prior = climber->prior;
    int reference = model_reference(model, class_index, climber->half), turns = turn_count(lattice),
        size = motion_count(lattice);
    Pose within = pose_in_cut(climber->cut, pose);
    SliceFit fit = lattice->kernels->fit(&model->maps[reference], &within,
                                         frequencies_within(lattice, band), climber->cut->data);
    double variance = climber->contrast_variance,
           contrast = likely_contrast(fit.score, fit.energy, variance),
           spread = variance / (1 + variance * fit.energy),
           pull = prior->variance > 0 ? 1 / prior->variance : 0;
    Likelihood likelihood = likelihood_at(fit.energy, variance);
    Summit summit = {{*pose, class_index, contrast, spread, 0},
                     .height =
                         log_ratio(&likelihood, fit.score) + shift_log_density(prior, pose->centre),
                     .deviation = contrast * sqrt(fit.energy)};
    for (int i = 0; i < size; i++) {
        summit.slope[i] = contrast * (fit.score_slope[i] - contrast * fit.energy_slope[i]);
        if (i >= turns)
            summit.slope[i] -= pull * (pose->centre[i - turns] - prior->middle[i - turns]);
        for (int j = 0; j <= i; j++)
            summit.factor[i][j] =
                square(contrast) *
                (fit.curvature[i][j] - spread * fit.energy_slope[i] * fit.energy_slope[j]);
        summit.factor[i][i] +=
            i < turns ? 1 / square(climber->widest_turn) : fmax(pull, 1 / square(prior->reach));
    }
    /* Rounding can spoil the curvature of a very bright copy. The pose then stays as it is. */
    if (!factorise(size, summit.factor)) {
        memset(summit.factor, 0, sizeof summit.factor);
        memset(summit.slope, 0, sizeof summit.slope);
        for (int i = 0; i < size; i++)
            summit.factor[i][i] = sqrt(1 + fit.energy);
    }
    double volume = 1 / (turns == 1 ? 2 * M_PI : 8 * square(M_PI) / lattice->symmetry.order);
    for (int i = 0; i < size; i++)
        volume *= sqrt(2 * M_PI) / summit.factor[i][i];
    summit.posed.log_mass = summit.height + log(volume * model->shares[class_index]) +
                            model_log_view(model, reference, &pose->rotation);
    return summit;
}

/* Sets Newton's step, and gives the gain that it promises. */
static double newton_step(const Lattice *lattice, const Summit *summit, double step[MOST_MOTIONS]) {
    double promise = 0;
    int size = motion_count(lattice);
    divide_by_factor(size, summit, memcpy(step, summit->slope, sizeof summit->slope));
    for (int i = 0; i < size; i++)
        promise += square(step[i]) / 2;
    divide_by_transpose(size, summit, step);
    return promise;
}

/* The gain is one of the score, which raises the contrast too. */
static Summit stepped(const Lattice *lattice, Summit summit, const double step[MOST_MOTIONS],
                      double gain) {
    Posed *posed = &summit.posed;
    posed->pose = moved(lattice, &posed->pose, step, 1);
    posed->contrast = sqrt(square(posed->contrast) + 2 * posed->contrast_variance * gain);
    posed->log_mass += gain;
    return summit;
}

static Summit climb(const Climber *climber, const Posed *start, int band) {
    const Lattice *lattice = climber->model->lattice;
    Summit best = summit_at(climber, start->class_index, &start->pose, band);
    double scale = 1, trusted = climber->is_exact ? EXACT_GAIN : TRUSTED_GAIN;
    for (int count = 0; count < MOST_CLIMBS; count++) {
        double step[MOST_MOTIONS], promise = newton_step(lattice, &best, step);
        if (scale * promise <= trusted * best.deviation)
            return scale < 1 ? best : stepped(lattice, best, step, promise);
        Pose pose = moved(lattice, &best.posed.pose, step, scale);
        Summit next = summit_at(climber, start->class_index, &pose, band);
        if (next.height > best.height)
            best = next;
        else
            scale /= 3;
    }
    return best;
}

static int compare_summits(const void *a, const void *b) {
    double gap = ((const Summit *)b)->posed.log_mass - ((const Summit *)a)->posed.log_mass;
    return (gap > 0) - (gap < 0);
}

static bool are_one(const Lattice *lattice, int band, const Posed *first, const Posed *second) {
    double apart = rotation_step_at(lattice, band) / 2, gap[3];
    for (int axis = 0; axis < 3; axis++)
        gap[axis] = first->pose.centre[axis] - second->pose.centre[axis];
    return first->class_index == second->class_index &&
           sqrt(dot_product(gap, gap)) < apart * lattice->setup->radius &&
           symmetry_angle(&lattice->symmetry, &first->pose.rotation, &second->pose.rotation) <
               apart;
}

static void prune(const Lattice *lattice, int band, Summits *summits) {
    Summit *at = summits->at;
    qsort(at, (size_t)summits->count, sizeof *at, compare_summits);
    int kept = 1;
    for (int i = 1;
         i < summits->count && at[i].posed.log_mass > at->posed.log_mass - HOPELESS_SUMMIT; i++) {
        int other = 0;
        while (other < kept && !are_one(lattice, band, &at[i].posed, &at[other].posed))
            other++;
        if (other == kept)
            at[kept++] = at[i];
    }
    summits->count = kept;
}

/* The bands rise by equal factors, so that none but the last is costly. */
void climb_to_summits(const Climber *climber, int first_band, int last_band, Summits *summits) {
    double range = fmax(1, (double)last_band / first_band);
    int rises = (int)ceil(log(range) / log(BAND_GROWTH) - 1e-9);
    for (int left = rises; left >= 0 && summits->count; left--) {
        int band = (int)lround(last_band / (left ? pow(range, (double)left / rises) : 1));
        for (Summit *summit = summits->at; summit < summits->at + summits->count; summit++)
            *summit = climb(climber, &summit->posed, band);
        prune(climber->model->lattice, band, summits);
    }
}

Pose summit_draw(const Lattice *lattice, const Summit *summit, Draw draw) {
    float normal[MOST_MOTIONS] = {0};
    double motion[MOST_MOTIONS];
    draw.purpose = DRAW_NOISE;
    draw_add_normal(draw, 0, MOST_MOTIONS, 1, normal);
    for (int i = 0; i < MOST_MOTIONS; i++)
        motion[i] = normal[i];
    divide_by_transpose(motion_count(lattice), summit, motion);
    return moved(lattice, &summit->posed.pose, motion, 1);
}
