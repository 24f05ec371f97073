#include "common/likelihood/optimise/likeness.h"

#include "common/core/base/limits.h"
#include "common/core/base/team.h"
#include "common/core/geometry/spline.h"
#include "common/core/measure/correlation.h"
#include "common/core/pose/registration.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_multimin.h>
#include <omp.h>
#include <string.h>

/* Rotations that are tried for the axes, over the order of the group, which is a step of about 9
 * degrees; the best that are climbed; and the most steps of a climb. */
enum { AXES_ROTATIONS = 20000, AXES_CLIMBS = 6, AXES_STEPS = 300 };
/* In voxels. */
#define AXES_TOLERANCE 0.03
/* Maps agree up to the shell where their correlation falls below this. Two that are right
 * correlate 0.143 where their mean is still useful, but here one or both may be wrong. */
#define AGREEING_CORRELATION 0.5

static double cosine_between(const Grid *first, const Grid *second) {
    size_t count = volume_of(first->size);
    double product = 0;
    for (size_t i = 0; i < count; i++)
        product += (double)first->values[i] * second->values[i] / (double)count;
    return product /
           (sqrt(mean_square(first->values, count)) * sqrt(mean_square(second->values, count)) +
            1e-300);
}

/* Takes away the mean at each distance from the map's own centre. About any other, two round maps
 * would agree on being off it. */
static void remove_round_part(Grid *map) {
    double centre[3];
    grid_centre_of_energy(map, centre);
    enum { STEPS = 2, PLACES = STEPS * 2 * MAX_PROJECTED_RADIUS };
    double totals[PLACES + 1] = {0}, counts[PLACES + 1] = {0};
    Box box = grid_centred_box(map);
    for (int is_second = 0; is_second < 2; is_second++)
        FOR_EACH_POINT (pixel, box) {
            double gap[3] = {pixel[0] - centre[0], pixel[1] - centre[1], pixel[2] - centre[2]},
                   place = fmin(PLACES - 1, STEPS * sqrt(dot_product(gap, gap)));
            float *value = &map->values[box_index(&box, pixel)];
            for (int i = (int)place; i <= (int)place + 1; i++) {
                double share = 1 - fabs(place - i);
                if (is_second) {
                    *value -= (float)(share * totals[i] / fmax(counts[i], 1e-9));
                } else {
                    totals[i] += share * *value;
                    counts[i] += share;
                }
            }
        }
}

double uneven_correlation(Grid *first, Grid *second) {
    remove_round_part(first);
    remove_round_part(second);
    return cosine_between(first, second);
}

bool compare_maps(const Kernels *kernels, const Grid *first, const Grid *second, double radius,
                  bool in_either_hand, Likeness *likeness) {
    Pool pool = {0};
    Grid moved[2], fixed;
    int side = first->size[0];
    double *curve = POOL_NEW(&pool, double, side);
    bool ok = curve && grid_new_cube(&fixed, &pool, first->dim, side) &&
              grid_new_cube(&moved[0], &pool, first->dim, side) &&
              grid_new_resized(&moved[1], &pool, second, side);
    if (ok)
        grid_mirror(&moved[1]);
    Pose poses[2];
    for (int hand = 0; hand <= in_either_hand && ok; hand++) {
        const Grid *moving = hand ? &moved[hand] : second;
        ok = register_signals(kernels, first, moving, radius, true, &poses[hand]) &&
             signal_pull_back(moving, &poses[hand], &moved[hand]);
    }
    Grid *best = &moved[ok && in_either_hand &&
                        cosine_between(first, &moved[1]) > cosine_between(first, &moved[0])];
    ok = ok && fourier_correlation(first, best, radius + 1, NULL, curve);
    if (ok) {
        memcpy(fixed.values, first->values, volume_of(first->size) * sizeof(float));
        *likeness = (Likeness){uneven_correlation(&fixed, best),
                               resolution_at(curve, side, AGREEING_CORRELATION),
                               poses[best - moved], best != moved};
    }
    pool_free(&pool);
    return ok;
}

typedef struct {
    const Kernels *kernels;
    const Symmetry *symmetry;
    Grid map; /* with room round it */
    Ball ball;
    double reach; /* of the centre, along each axis */
    int threads;
    float *room; /* two padded balls for each of them */
    Pose start;
} AxisSearch;

static double symmetric_share(const AxisSearch *search, const Pose *pose) {
    double energy = 1e-300;
    int count = search->ball.count, order = search->symmetry->order;
    int thread = search->threads > 1 ? omp_get_thread_num() : 0;
    float *values = search->room + (size_t)2 * search->ball.padded * thread,
          *mean = values + search->ball.padded;
    memset(mean, 0, (size_t)count * sizeof(float));
    for (int k = 0; k < order; k++) {
        Pose turned = *pose;
        turned.rotation = rotation_product(&pose->rotation, &search->symmetry->elements[k]);
        search->kernels->sample_linearly(&search->map, &turned, &search->ball, values);
        energy += mean_square(values, (size_t)count) / order;
        for (int i = 0; i < count; i++)
            mean[i] += values[i] / (float)order;
    }
    return mean_square(mean, (size_t)count) / energy;
}

/* The first three numbers move the rim by so many voxels, and the others the centre. */
static Pose pose_of(const AxisSearch *search, const gsl_vector *motion) {
    double vector[3];
    Pose pose;
    for (size_t axis = 0; axis < 3; axis++) {
        vector[axis] = gsl_vector_get(motion, axis) / search->ball.radius;
        pose.centre[axis] =
            fmax(-search->reach, fmin(search->reach, search->start.centre[axis] +
                                                         gsl_vector_get(motion, 3 + axis)));
    }
    Rotation turn = rotation_from_vector(vector);
    pose.rotation = rotation_product(&turn, &search->start.rotation);
    return pose;
}

static double asymmetry(const gsl_vector *motion, void *search) {
    Pose pose = pose_of(search, motion);
    return -symmetric_share(search, &pose);
}

static bool climb_axes(AxisSearch search, Rotation start, Axes *top) {
    gsl_multimin_fminimizer *simplex =
        gsl_multimin_fminimizer_alloc(gsl_multimin_fminimizer_nmsimplex2, 6);
    if (!simplex)
        return false;
    search.start.rotation = start;
    double zeros[6] = {0}, ones[6] = {1, 1, 1, 1, 1, 1};
    gsl_vector_view origin = gsl_vector_view_array(zeros, 6),
                    steps = gsl_vector_view_array(ones, 6);
    gsl_multimin_function function = {asymmetry, 6, &search};
    gsl_multimin_fminimizer_set(simplex, &function, &origin.vector, &steps.vector);
    for (int count = 0; count < AXES_STEPS && simplex->size > AXES_TOLERANCE; count++)
        if (gsl_multimin_fminimizer_iterate(simplex))
            break;
    top->pose = pose_of(&search, simplex->x);
    top->share = symmetric_share(&search, &top->pose);
    gsl_multimin_fminimizer_free(simplex);
    return true;
}

/* Gives the index of the largest share, and strikes it out. */
static int take_largest(double *shares, int count) {
    int top = 0;
    for (int index = 1; index < count; index++)
        top = shares[index] > shares[top] ? index : top;
    shares[top] = -1;
    return top;
}

static bool search_axes(const AxisSearch *search, double *shares, Axes *axes) {
    int count = AXES_ROTATIONS / search->symmetry->order;
#pragma omp parallel for num_threads(search->threads)
    for (int index = 0; index < count; index++) {
        Pose pose = search->start;
        pose.rotation = rotation_spread(3, index, count);
        shares[index] = symmetric_share(search, &pose);
    }
    Rotation starts[AXES_CLIMBS];
    Axes tops[AXES_CLIMBS];
    for (int i = 0; i < AXES_CLIMBS; i++)
        starts[i] = rotation_spread(3, take_largest(shares, count), count);
    bool ok = true;
#pragma omp parallel for schedule(dynamic) reduction(&& : ok) num_threads(search->threads)
    for (int i = 0; i < AXES_CLIMBS; i++)
        ok = ok && climb_axes(*search, starts[i], &tops[i]);
    for (int i = 0; i < AXES_CLIMBS && ok; i++)
        if (tops[i].share > axes->share) {
            axes->share = tops[i].share;
            axes->pose = tops[i].pose;
        }
    return ok;
}

bool find_axes(const Kernels *kernels, const Grid *map, double radius, const Symmetry *symmetry,
               Axes *axes) {
    gsl_set_error_handler_off();
    Pool pool = {0};
    Pose identity = {rotation_identity(), {0}};
    AxisSearch search = {
        .kernels = kernels, .symmetry = symmetry, .reach = radius / 2, .start = identity};
    double *shares = POOL_NEW(&pool, double, AXES_ROTATIONS);
    bool ok = shares && grid_new_cube(&search.map, &pool, 3, signal_side(radius + search.reach)) &&
              signal_pull_back(map, &identity, &search.map) &&
              ball_make(&search.ball, &pool, 3, radius, radius > 8 ? 2 : 1) &&
              signal_middle(map, radius, search.start.centre);
    search.threads = team_idle();
    ok = ok &&
         (search.room = POOL_NEW(&pool, float, ((size_t)2 * search.threads * search.ball.padded)));
    if (ok) {
        for (int axis = 0; axis < 3; axis++)
            search.start.centre[axis] =
                fmax(-search.reach, fmin(search.reach, search.start.centre[axis]));
        double share = symmetric_share(&search, &identity);
        *axes = (Axes){identity, share, share};
        ok = search_axes(&search, shares, axes);
    }
    pool_free(&pool);
    return ok || FAIL("out of memory for the search for axes");
}

bool uneven_share_kept(const Kernels *kernels, const Grid *map, double radius,
                       const Symmetry *symmetry, double *share) {
    Pool pool = {0};
    Grid uneven;
    Axes axes;
    size_t count = volume_of(map->size);
    bool ok = find_axes(kernels, map, radius, symmetry, &axes) &&
              grid_new_resized(&uneven, &pool, map, map->size[0]);
    if (ok) {
        remove_round_part(&uneven);
        *share = 1 - (1 - axes.share) * mean_square(map->values, count) /
                         (mean_square(uneven.values, count) + 1e-300);
    }
    pool_free(&pool);
    return ok;
}
