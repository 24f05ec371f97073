/* BFGS, from the Gauss-Newton curvature. Motions act on the signal and not on the data, so their
 * derivatives are made once (the inverse compositional method of Baker and Matthews). */
#include "common/core/pose/climb.h"

#include <gsl/gsl_linalg.h>
#include <string.h>

enum { MAX_EVALUATIONS = 12 };
/* In tolerances: a last step that promises less is taken without a look at the data. */
#define TRUSTED_GAIN 10.0

typedef double Curvature[MOTIONS][MOTIONS];

Fit match_fit(const Match *match, const Pose *pose) {
    const Template *template = match->template;
    match->kernels->sample(match->data, pose, template->ball, match->samples);
    return (Fit){*pose, inner_product(template->values, match->samples, template->ball->count)};
}

static Pose moved(const Pose *pose, const double motion[MOTIONS]) {
    Rotation turn = rotation_from_vector(motion + 3);
    Pose result = {rotation_product(&pose->rotation, &turn), {0}};
    rotation_apply(&pose->rotation, motion, result.centre);
    for (int axis = 0; axis < 3; axis++)
        result.centre[axis] += pose->centre[axis];
    return result;
}

/* Of the fit that was evaluated last. */
static void take_gradient(const Match *match, double gradient[MOTIONS]) {
    for (int k = 0; k < MOTIONS; k++)
        gradient[k] =
            inner_product(match->template->change[k], match->samples, match->template->ball->count);
}

/* The added diagonal bounds the motions that change nothing, such as turns of a round signal. */
static void first_curvature(const Match *match, Curvature curvature) {
    const Template *template = match->template;
    for (int a = 0; a < MOTIONS; a++)
        for (int b = 0; b < MOTIONS; b++)
            curvature[a][b] = template->curvature[a][b] * (a == b ? 1.02 : 1) +
                              (a != b  ? 0
                               : a < 3 ? 1 / square(match->reach)
                                       : 0.4);
}

/* In place; false unless it is positive definite. */
static bool factor(Curvature curvature) {
    gsl_matrix_view view = gsl_matrix_view_array(*curvature, MOTIONS, MOTIONS);
    return gsl_linalg_cholesky_decomp1(&view.matrix) == 0;
}

static double motion_product(const double a[MOTIONS], const double b[MOTIONS]) {
    return dot_product(a, b) + dot_product(a + 3, b + 3);
}

static bool newton_step(Curvature curvature, const double gradient[MOTIONS], double step[MOTIONS]) {
    Curvature root;
    memcpy(root, curvature, sizeof root);
    memcpy(step, gradient, MOTIONS * sizeof *step);
    gsl_matrix_view view = gsl_matrix_view_array(*root, MOTIONS, MOTIONS);
    gsl_vector_view solution = gsl_vector_view_array(step, MOTIONS);
    return factor(root) && gsl_linalg_cholesky_svx(&view.matrix, &solution.vector) == 0;
}

/* Powell's damping keeps the curvature positive where the score is not concave. */
static void learn_curvature(Curvature curvature, const double step[MOTIONS],
                            const double before[MOTIONS], const double after[MOTIONS]) {
    double expected[MOTIONS], seen[MOTIONS];
    for (int k = 0; k < MOTIONS; k++) {
        expected[k] = motion_product(curvature[k], step);
        seen[k] = before[k] - after[k];
    }
    double old = motion_product(expected, step), fresh = motion_product(seen, step);
    double share = fresh < 0.2 * old ? 0.8 * old / (old - fresh) : 1;
    for (int k = 0; k < MOTIONS; k++)
        seen[k] = share * seen[k] + (1 - share) * expected[k];
    fresh = motion_product(seen, step);
    for (int a = 0; a < MOTIONS; a++)
        for (int b = 0; b < MOTIONS; b++)
            curvature[a][b] += seen[a] * seen[b] / fresh - expected[a] * expected[b] / old;
}

Fit match_climb(const Match *match, const Pose *start, double tolerance) {
    const Ball *ball = match->template->ball;
    Fit best = match_fit(match, start);
    double gradient[MOTIONS], step[MOTIONS], next[MOTIONS], longest = 1.5 * ball->stride;
    Curvature curvature;
    take_gradient(match, gradient);
    first_curvature(match, curvature);
    for (int count = 1; count < MAX_EVALUATIONS && newton_step(curvature, gradient, step);
         count++) {
        double length = sqrt(dot_product(step, step) +
                             square(0.7 * ball->radius) * dot_product(step + 3, step + 3));
        for (int k = 0; k < MOTIONS && length > longest; k++)
            step[k] *= longest / length;
        if (!(motion_product(gradient, step) > 2 * tolerance))
            break;
        Pose pose = moved(&best.pose, step);
        for (int axis = 0; axis < 3; axis++)
            pose.centre[axis] = fmax(-match->reach, fmin(match->reach, pose.centre[axis]));
        double gain = motion_product(gradient, step) / 2;
        if (gain < TRUSTED_GAIN * tolerance && length <= longest && count > 1)
            return (Fit){pose, best.score + gain};
        Fit trial = match_fit(match, &pose);
        if (!(trial.score > best.score)) {
            longest = fmin(longest, length) / 3;
            continue;
        }
        take_gradient(match, next);
        learn_curvature(curvature, step, gradient, next);
        memcpy(gradient, next, sizeof next);
        best = trial;
    }
    return best;
}

double pose_distance(const Pose *a, const Pose *b, double radius) {
    double squared = 0;
    for (int i = 0; i < 3; i++) {
        squared += square(a->centre[i] - b->centre[i]);
        for (int j = 0; j < 3; j++)
            squared += square(radius * (a->rotation.matrix[i][j] - b->rotation.matrix[i][j])) / 2;
    }
    return sqrt(squared);
}
