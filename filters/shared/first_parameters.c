#include "filters/shared/first_parameters.h"

#include "common/core/pose/registration.h"
#include "common/likelihood/passes/starts.h"
#include "common/likelihood/slices/unbin.h"
#include "filters/shared/operand.h"
#include "filters/shared/stage.h"

#include <string.h>
#include <sys/stat.h>

static bool is_empty_file(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) && status.st_size == 0;
}

static void keep_grid(Grid *grid, Pool *pool) {
    float *values = POOL_NEW(pool, float, volume_of(grid->size));
    require(values);
    grid->values = memcpy(values, grid->values, volume_of(grid->size) * sizeof *values);
}

GivenSignal read_given_signal(const char *path, bool optional, Pool *pool) {
    if (!path || (optional && is_empty_file(path)))
        return (GivenSignal){0};
    Operand operand;
    operand_open(&operand, path);
    if (operand.has_moments_only)
        require_kind(&operand.reader, KIND_SIGNAL);
    while (operand_next(&operand))
        continue;
    GivenSignal given = {operand.setup, operand.estimate.signal, operand.estimate.average};
    keep_grid(&given.signal, pool);
    given.average.signal = given.signal;
    if (given.setup.radius > 0)
        grid_cut(&given.signal, support_radius(&given.setup) - !given.setup.has_halves);
    for (int index = 0; index < REFERENCES && given.setup.has_halves; index++)
        keep_grid(&given.average.parameters.signals[index], pool);
    operand_close(&operand);
    return given;
}

void unbin_given_map(GivenSignal *given, const Setup *observed, Pool *pool) {
    Setup *made = &given->setup;
    double factor = observed->pixel_size > 0 ? round(made->pixel_size / observed->pixel_size) : 1;
    if (!made->has_halves || !*made->symmetry || factor < 2 || factor > MAX_PROJECTED_RADIUS ||
        !pixel_sizes_agree(made->pixel_size, factor * observed->pixel_size))
        return;
    require(unbin_average(&given->average, made, (int)factor, pool));
    given->signal = given->average.signal;
    /* The product may be rounded otherwise. */
    if (pixel_sizes_agree(made->radius, observed->radius) &&
        signal_side(made->radius) == signal_side(observed->radius))
        made->radius = observed->radius;
}

void check_given_signal(const Setup *setup, const GivenSignal *given) {
    if (!given->signal.values)
        return;
    if (given->signal.dim != signal_dim(setup))
        die("the reference is %d-D, but the observations %s %d-D", given->signal.dim,
            setup->is_projected ? "are projections of a map, which is" : "are", signal_dim(setup));
    if (given->setup.pixel_size > 0 && setup->pixel_size > 0 &&
        fabs(given->setup.pixel_size / setup->pixel_size - 1) > 0.01)
        warning("the reference has pixels of %g angstroms, and the observations of %g",
                given->setup.pixel_size, setup->pixel_size);
}

void choose_first_parameters(Learner *learner, const GivenSignal *reference,
                             const GivenSignal *candidate, bool is_fixed, Parameters *parameters) {
    const Setup *setup = learner->setup;
    check_given_signal(setup, reference);
    check_given_signal(setup, candidate);
    /* The noise that a map from projections brings is that of its images. */
    if (reference->setup.has_halves && !*reference->setup.symmetry &&
        reference->setup.radius == setup->radius && reference->setup.model == setup->model) {
        parameters_copy(parameters, &reference->average.parameters);
        require(is_fixed || (learner_init(learner) && learner_settle(learner, parameters)));
    } else if (is_fixed) {
        if (!(setup->sigma > 0))
            die("--fixed needs the level of the noise: use whiten-obs, or a reference from "
                "average-aligned");
        warning("both halves share a reference that is not from average-aligned, so their "
                "correlation may overstate the resolution");
        Spectrum colouring = setup_colouring(setup);
        for (int knot = 0; knot < KNOTS; knot++)
            parameters->noise.at[knot] = square(setup->sigma * colouring.at[knot]);
        if (setup->model == MODEL_MTD)
            parameters->noise.at[0] *= FIELD_MEAN_DOUBT;
        for (int index = 0; index < REFERENCES; index++) {
            require(signal_pull_back(&reference->signal, &(Pose){rotation_identity(), {0}},
                                     &parameters->signals[index]));
            grid_cut(&parameters->signals[index], support_radius(setup));
        }
    } else {
        require(learner_init(learner));
        require(reference->signal.values
                    ? start_from_signal(learner, &reference->signal, parameters)
                    : start_from_trials(learner,
                                        candidate->signal.values ? &candidate->signal : NULL,
                                        parameters));
        require(learner_settle(learner, parameters));
    }
}

bool given_signal_in_ball(const Setup *setup, const GivenSignal *given, Pool *pool, Grid *signal) {
    if (!grid_new_resized(signal, pool, &given->signal, signal_side(setup->radius)))
        return false;
    grid_cut(signal, support_radius(setup));
    return true;
}
