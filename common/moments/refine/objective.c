#include "common/moments/refine/objective.h"

#include "common/core/geometry/spline.h"

bool objective_init(Objective *objective, Pool *pool, Forward *forward, const Plan *plan,
                    const double *measured) {
    int dim = plan->setup.dim, side = signal_side(plan->setup.radius);
    *objective = (Objective){.forward = forward,
                             .entries = plan->moment_count,
                             .measured = measured,
                             .weights = POOL_NEW(pool, double, plan->moment_count),
                             .unit = sqrt(layout_mean_square(plan->layout, measured)),
                             .moment_gradient = POOL_NEW(pool, double, plan->moment_count)};
    return !pool->failed && grid_new_cube(&objective->spline, pool, dim, side) &&
           grid_new_cube(&objective->spline_gradient, pool, dim, side) &&
           (objective->unit > 0 || FAIL("the moments are all zero"));
}

bool objective_moments(Objective *objective, const double *parameters, const double **moments) {
    for (size_t i = 0; i < volume_of(objective->spline.size); i++)
        objective->spline.values[i] = (float)(objective->unit * parameters[i]);
    return forward_moments(objective->forward, &objective->spline, moments);
}

static double roughness(const Objective *objective, const double *parameters, double *gradient) {
    Box box = box_of_size(objective->spline.size);
    double total = 0;
    size_t stride = 1;
    for (int axis = 0; axis < objective->spline.dim; stride *= box.size[axis++]) {
        Box pairs = box;
        pairs.size[axis]--;
        FOR_EACH_ROW (start, pairs)
            for (size_t i = box_index(&box, start), end = i + pairs.size[0]; i < end; i++) {
                double step = parameters[i + stride] - parameters[i];
                total += objective->penalty * step * step;
                if (gradient) {
                    gradient[i + stride] += 2 * objective->penalty * step;
                    gradient[i] -= 2 * objective->penalty * step;
                }
            }
    }
    return total;
}

bool objective_evaluate(Objective *objective, const double *parameters, double *value, double *chi2,
                        double *gradient) {
    const double *model;
    if (!objective_moments(objective, parameters, &model))
        return false;
    double sum = 0;
    for (size_t i = 0; i < objective->entries; i++) {
        double residual = model[i] - objective->measured[i];
        sum += objective->weights[i] * residual * residual;
        objective->moment_gradient[i] = 2 * objective->weights[i] * residual;
    }
    if (gradient && !forward_adjoint(objective->forward, objective->moment_gradient,
                                     &objective->spline_gradient))
        return false;
    for (size_t i = 0; gradient && i < volume_of(objective->spline_gradient.size); i++)
        gradient[i] = objective->unit * objective->spline_gradient.values[i];
    *chi2 = sum;
    *value = sum + roughness(objective, parameters, gradient);
    return true;
}
