#include "common/moments/refine/forward.h"

#include "common/core/geometry/spline.h"

#include <string.h>

enum { MIN_POSES = 8, MAX_DEFAULT_POSES = 128 };
/* Multiplications that an evaluation may take before poses stop being added. */
#define CHEAP_COST 6e8

struct Forward {
    const Plan *plan;
    Engine *engine;
    EngineAdjoint *adjoint;
    int pose_count;
    Pose *poses;
    Box box, window; /* a patch about its centre; its translations, from its corner */
    Patches copies;
    float *copy_gradient, *thread_gradient;
    double anchor_sum, *moments, *sum_gradient;
};

static double cost_per_pose(const Plan *plan, const Anchor *anchor) {
    const Basis *basis = &plan->layout->basis;
    double pixels = ball_volume(basis->dim, plan->setup.radius), taps = 1 << 2 * basis->dim;
    double features =
        pixels * SHELL_OVERLAP * harmonic_count(basis->dim, basis->top_degree) / (1 << basis->dim);
    /* Painting a pixel is scalar work, which weighs as much as a vector's. */
    return ball_volume(basis->dim, anchor->reach + 0.6) * (features + 4 * (double)plan->sum_count) +
           RUN * taps * pixels;
}

static bool allocate(Forward *forward, int poses) {
    const Plan *plan = forward->plan;
    const Anchor *anchor = forward->engine->anchor;
    int dim = plan->setup.dim, half_window = (int)(anchor->reach + 0.5);
    forward->pose_count = poses ? poses : MIN_POSES;
    while (!poses && forward->pose_count < MAX_DEFAULT_POSES &&
           2 * forward_cost(forward) <= CHEAP_COST)
        forward->pose_count *= 2;
    /* Wide enough that no stencil wraps. */
    int half = (int)ceil(plan->setup.radius) + half_window;
    forward->box = box_around_origin(dim, half);
    forward->window = box_grown(box_of_size(forward->box.size), dim, half_window - half);
    forward->copies.span.count = forward->pose_count;
    memcpy(forward->copies.size, forward->box.size, sizeof forward->box.size);
    Pool *pool = &forward->engine->pool;
    size_t pixels = volume_of(forward->box.size) * (size_t)forward->pose_count;
    forward->poses = POOL_NEW(pool, Pose, forward->pose_count);
    forward->copies.values = POOL_NEW(pool, float, pixels);
    forward->copy_gradient = POOL_NEW(pool, float, pixels);
    forward->thread_gradient =
        POOL_NEW(pool, float, pow(signal_side(plan->setup.radius), dim) * forward->engine->threads);
    forward->moments = POOL_NEW(pool, double, plan->sum_count);
    forward->sum_gradient = POOL_NEW(pool, double, plan->sum_count);
    forward->adjoint = engine_adjoint_new(forward->engine);
    return forward->adjoint && !pool->failed;
}

Forward *forward_new(const Plan *plan, const Kernels *kernels, int poses, int threads) {
    Engine *engine = kernels ? engine_new(plan, kernels, threads) : NULL;
    Forward *forward = engine ? POOL_NEW(&engine->pool, Forward, 1) : NULL;
    if (!forward) {
        engine_free(engine);
        return NULL;
    }
    *forward = (Forward){.plan = plan, .engine = engine};
    if (!allocate(forward, poses)) {
        forward_free(forward);
        return NULL;
    }
    forward_use_pose_set(forward, 0);
    return forward;
}

void forward_free(Forward *forward) {
    if (!forward)
        return;
    engine_adjoint_free(forward->adjoint);
    engine_free(forward->engine);
}

int forward_poses(const Forward *forward) {
    return forward->pose_count;
}

double forward_cost(const Forward *forward) {
    return forward->pose_count * cost_per_pose(forward->plan, forward->engine->anchor);
}

void forward_use_pose_set(Forward *forward, int set) {
    const Setup *setup = &forward->plan->setup;
    int count = forward->pose_count;
    /* The square lattice repeats after a quarter turn, so 2-D angles need only fill that. */
    double offset = 0.7 * set;
    Rotation turn = rotation_from_vector((double[]){setup->dim == 3 ? offset : 0, 0, offset});
    for (int index = 0; index < count; index++) {
        Pose *pose = &forward->poses[index];
        Rotation spread = rotation_spread(setup->dim, index, setup->dim == 2 ? 4 * count : count);
        *pose = (Pose){rotation_product(&spread, &turn), {0}};
        if (setup->model == MODEL_SO || setup->anchor == ANCHOR_PEAK)
            continue;
        /* Opposite shifts come in pairs, which cancels the first-order error of having few. */
        spread_point(setup->dim, set * count + index / 2, pose->centre);
        for (int axis = 0; axis < 3 && index % 2; axis++)
            pose->centre[axis] = -pose->centre[axis];
    }
}

bool forward_moments(Forward *forward, const Grid *spline, const double **moments) {
    size_t count = forward->plan->sum_count;
#pragma omp parallel for num_threads(forward->engine->threads)
    for (int index = 0; index < forward->pose_count; index++) {
        float *pixels = patches_slice(&forward->copies, index, 1).values;
        memset(pixels, 0, volume_of(forward->box.size) * sizeof *pixels);
        spline_paint(spline, forward->plan->setup.radius, &forward->poses[index], forward->box,
                     pixels);
    }
    if (!engine_add(forward->engine, &forward->copies, forward->window))
        return false;
    memset(forward->moments, 0, count * sizeof(double));
    engine_collect(forward->engine, forward->moments);
    forward->anchor_sum = forward->moments[0];
    for (size_t i = 0; i < count; i++)
        forward->moments[i] /= forward->anchor_sum;
    *moments = forward->moments;
    return true;
}

bool forward_adjoint(Forward *forward, const double *moment_gradient, Grid *spline_gradient) {
    /* M = G / D, so D collects -M / D of every derivative. */
    forward->sum_gradient[0] = 0;
    for (size_t i = 1; i < forward->plan->sum_count; i++) {
        forward->sum_gradient[i] = moment_gradient[i] / forward->anchor_sum;
        forward->sum_gradient[0] -= forward->sum_gradient[i] * forward->moments[i];
    }
    if (!engine_adjoint_apply(forward->adjoint, &forward->copies, forward->window,
                              forward->sum_gradient, forward->copy_gradient))
        return false;
    int threads = forward->engine->threads;
    size_t size = volume_of(spline_gradient->size), pixels = volume_of(forward->box.size);
#pragma omp parallel for num_threads(threads)
    for (int thread = 0; thread < threads; thread++) {
        Grid part = *spline_gradient;
        part.values = memset(forward->thread_gradient + thread * size, 0, size * sizeof(float));
        for (int index = thread; index < forward->pose_count; index += threads)
            spline_paint_adjoint(&part, forward->plan->setup.radius, &forward->poses[index],
                                 forward->box, forward->copy_gradient + index * pixels);
    }
    memset(spline_gradient->values, 0, size * sizeof(float));
    for (int thread = 0; thread < threads; thread++)
        for (size_t i = 0; i < size; i++)
            spline_gradient->values[i] += forward->thread_gradient[thread * size + i];
    return true;
}
