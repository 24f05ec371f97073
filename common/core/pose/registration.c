#include "common/core/pose/registration.h"

#include "common/core/base/team.h"
#include "common/core/geometry/spline.h"
#include "common/core/pose/climb.h"

#include <gsl/gsl_errno.h>
#include <string.h>

enum { ROTATIONS_2D = 64, ROTATIONS_3D = 3000, CLIMBS = 16, ROUNDING_STEPS = 4 };
/* A share of the energy, and one of the radius. */
#define NEARLY_ROUND 0.8
#define NEAR_MIDDLE 0.12
/* Scores are scaled so that a perfect match gives this, which sets the precision of a climb. */
#define MATCH_ENERGY 1e6
/* A far pose replaces the near one only if it is better by this share; for a symmetric signal it is
 * not. */
#define CLEARLY_BETTER 0.002

/* Moves `centre` by a Gauss-Newton step towards the point about which the signal is roundest, and
 * gives the share of its energy that is round. */
static double step_to_round(const Grid *signal, double radius, double centre[3]) {
    enum { RADII = 64 };
    double totals[RADII + 1] = {0}, counts[RADII + 1] = {0}, pull[3] = {0}, stiffness = 1e-300,
                          round = 0, energy = 1e-300;
    double step = fmax(1, 1.5 * radius / RADII);
    Box box = grid_centred_box(signal);
    for (int pass = 0; pass < 2; pass++) {
        FOR_EACH_POINT (pixel, box) {
            double offset[3] = {pixel[0] - centre[0], pixel[1] - centre[1], pixel[2] - centre[2]},
                   value = signal->values[box_index(&box, pixel)];
            double distance = sqrt(dot_product(offset, offset)) + 1e-9,
                   fraction = distance / step - (int)(distance / step);
            int inner = (int)(distance / step);
            if (inner >= RADII || point_norm(pixel) > radius)
                continue;
            for (int k = 0; k < 2 && pass == 0; k++) {
                totals[inner + k] += (k ? fraction : 1 - fraction) * value;
                counts[inner + k] += k ? fraction : 1 - fraction;
            }
            if (pass == 0)
                continue;
            double rise = totals[inner + 1] - totals[inner], mean = totals[inner] + fraction * rise;
            for (int axis = 0; axis < 3; axis++)
                pull[axis] -= (value - mean) * rise / step * offset[axis] / distance;
            stiffness += square(rise / step) / signal->dim;
            round += mean * value;
            energy += square(value);
        }
        for (int i = 0; i <= RADII && pass == 0; i++)
            totals[i] /= fmax(counts[i], 1e-9);
    }
    for (int axis = 0; axis < 3; axis++)
        centre[axis] += fmax(-1, fmin(1, pull[axis] / stiffness));
    return round / energy;
}

/* A signal that fills its ball has no faint region to be centred by, but is often nearly round. */
static void prefer_round_centre(const Grid *signal, double radius, double middle[3]) {
    double centre[3] = {middle[0], middle[1], middle[2]}, share = 1;
    for (int step = 0; step < ROUNDING_STEPS && share > NEARLY_ROUND / 2; step++)
        share = step_to_round(signal, radius, centre);
    double gap[3] = {centre[0] - middle[0], centre[1] - middle[1], centre[2] - middle[2]};
    /* A round centre far from the middle is that of one bright part. */
    if (share > NEARLY_ROUND && dot_product(gap, gap) < square(NEAR_MIDDLE * radius))
        memcpy(middle, centre, sizeof centre);
}

bool signal_middle(const Grid *signal, double radius, double middle[3]) {
    Pool pool = {0};
    Grid smooth;
    Spectrum low_pass = template_low_pass(max_int(2, (int)(radius / 4)));
    bool ok = grid_new_resized(&smooth, &pool, signal, signal_side(radius)) &&
              filter_grid(&smooth, &low_pass);
    double squares = 0, total = 0;
    memset(middle, 0, 3 * sizeof *middle);
    if (ok) {
        grid_cut(&smooth, radius);
        Box box = grid_centred_box(&smooth);
        for (size_t i = 0; i < volume_of(box.size); i++)
            squares += square(smooth.values[i]);
        double faint = 0.25 * squares / ball_volume(signal->dim, radius) + 1e-300;
        FOR_EACH_POINT (pixel, box) {
            double power = square(smooth.values[box_index(&box, pixel)]),
                   weight = power / (power + faint);
            total += weight;
            for (int axis = 0; axis < 3; axis++)
                middle[axis] += weight * pixel[axis];
        }
    }
    for (int axis = 0; axis < 3 && total > 0; axis++)
        middle[axis] /= total;
    if (ok && signal->dim == 2)
        prefer_round_centre(signal, radius, middle);
    pool_free(&pool);
    return ok;
}

typedef struct {
    Ball ball;
    Template template;
    Grid data;
    Match match;
} Level;

/* The transform holds the spectra of the fixed and the moving signal. */
static bool make_level(Level *level, Pool *pool, const Kernels *kernels, const Transform *transform,
                       double radius, double reach, int stride) {
    if (!ball_make(&level->ball, pool, transform->dim, radius, stride) ||
        !template_init(&level->template, pool, &level->ball) ||
        !grid_new_cube(&level->data, pool, transform->dim, 2 * (int)(radius + reach + 3) + 1))
        return false;
    Spectrum weight = spectrum_flat(MATCH_ENERGY), low_pass = template_low_pass(stride);
    float gain[RINGS];
    template_set(&level->template, kernels, transform, &weight);
    spectrum_to_rings(&low_pass, &weight, gain);
    transform_back_by_rings(transform, transform->spectrum[1], gain, true, transform->values[0]);
    transform_extract(transform, transform->values[0], &level->data);
    level->match = (Match){kernels, &level->template, &level->data, reach,
                           .samples = POOL_NEW(pool, float, level->ball.padded)};
    return !pool->failed;
}

static bool take_spectrum(const Transform *transform, const Grid *signal, double radius, int slot) {
    Pool pool = {0};
    Grid cut;
    bool ok = grid_new_resized(&cut, &pool, signal, 2 * (int)radius + 1);
    if (ok) {
        grid_cut(&cut, radius);
        double squares = 0;
        for (size_t i = 0; i < volume_of(cut.size); i++)
            squares += square(cut.values[i]);
        for (size_t i = 0; i < volume_of(cut.size) && squares > 0; i++)
            cut.values[i] = (float)(cut.values[i] / sqrt(squares));
        transform_embed(transform, &cut, transform->values[0]);
        transform_forward(transform, transform->values[0], transform->spectrum[slot]);
    }
    pool_free(&pool);
    return ok;
}

/* Every rotation of an even set, about the two middles; the best are climbed. */
static Fit search_rotations(const Level *coarse, const Level *fine, double middles[2][3], Fit *fits,
                            Fit near) {
    int dim = coarse->ball.dim, count = dim == 2 ? ROTATIONS_2D : ROTATIONS_3D;
    for (int index = 0; index < count; index++) {
        Pose pose = {rotation_spread(dim, index, count), {0}};
        rotation_apply(&pose.rotation, middles[0], pose.centre);
        for (int axis = 0; axis < 3; axis++)
            pose.centre[axis] =
                fmax(-coarse->match.reach,
                     fmin(coarse->match.reach, middles[1][axis] - pose.centre[axis]));
        fits[index] = match_fit(&coarse->match, &pose);
    }
    Fit best = near;
    for (int round = 0; round < CLIMBS; round++) {
        Fit *top = fits;
        for (int index = 1; index < count; index++)
            top = fits[index].score > top->score ? &fits[index] : top;
        Pose start = top->pose;
        for (int index = 0; index < count; index++)
            if (pose_distance(&fits[index].pose, &start, 1) < 0.3)
                fits[index].score = -INFINITY;
        Fit fit = match_climb(&coarse->match, &start, 1);
        fit = match_climb(&fine->match, &fit.pose, 1);
        best = fit.score > best.score ? fit : best;
    }
    return best.score > near.score + CLEARLY_BETTER * MATCH_ENERGY ? best : near;
}

bool register_signals(const Kernels *kernels, const Grid *fixed, const Grid *moving, double radius,
                      bool anywhere, Pose *pose) {
    gsl_set_error_handler_off();
    Pool pool = {0};
    Transform transform = {0};
    Level coarse, fine;
    double reach = ceil(radius / 2), middles[2][3];
    Fit *fits = POOL_NEW(&pool, Fit, ROTATIONS_3D);
    bool ok = fits &&
              transform_make_cube(&transform, fixed->dim,
                                  fast_size((int)(2 * radius + reach + 6), false)) &&
              take_spectrum(&transform, fixed, radius, 0) &&
              take_spectrum(&transform, moving, radius, 1) &&
              make_level(&coarse, &pool, kernels, &transform, radius, reach,
                         max_int(1, (int)(radius / 5.5))) &&
              make_level(&fine, &pool, kernels, &transform, radius, reach, 1) &&
              signal_middle(fixed, radius, middles[0]) && signal_middle(moving, radius, middles[1]);
    if (ok) {
        Fit fit = match_climb(&coarse.match, &(Pose){rotation_identity(), {0}}, 1);
        fit = match_climb(&fine.match, &fit.pose, 1);
        if (anywhere)
            fit = search_rotations(&coarse, &fine, middles, fits, fit);
        *pose = match_climb(&fine.match, &fit.pose, 0.01).pose;
    }
    transform_free(&transform);
    pool_free(&pool);
    return ok;
}

bool signal_pull_back(const Grid *signal, const Pose *pose, Grid *result) {
    Pool pool = {0};
    Grid large, spline;
    int half =
        max_int(signal->size[0], max_int(signal->size[1], signal->size[2])) / 2 + SPLINE_MARGIN;
    bool ok =
        grid_new_resized(&large, &pool, signal, 2 * half + 1) && spline_fit(&large, &pool, &spline);
    Box box = grid_centred_box(result);
    int sections = ok ? box.size[2] : 0;
#pragma omp parallel for num_threads(team_for(volume_of(box.size)))
    for (int z = 0; z < sections; z++) {
        Box section = {{box.lo[0], box.lo[1], box.lo[2] + z}, {box.size[0], box.size[1], 1}};
        FOR_EACH_POINT (pixel, section) {
            double point[3], farthest = 0;
            rotation_apply(&pose->rotation, (double[]){pixel[0], pixel[1], pixel[2]}, point);
            for (int axis = 0; axis < 3; axis++)
                farthest = fmax(farthest, fabs(point[axis] += pose->centre[axis]));
            result->values[box_index(&box, pixel)] =
                farthest < half - 1 ? spline_value(&spline, point) : 0;
        }
    }
    pool_free(&pool);
    return ok;
}
