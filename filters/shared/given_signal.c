#include "filters/shared/given_signal.h"

#include "common/core/pose/registration.h"
#include "common/data/sums.h"
#include "common/likelihood/model/unbin.h"
#include "filters/shared/operand.h"
#include "filters/shared/stage.h"
#include "formats/files/raster_reader.h"
#include "formats/stream/averages.h"

#include <sys/stat.h>

static bool is_empty_file(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) && status.st_size == 0;
}

static GivenSignal read_array(const char *path, Pool *pool) {
    GivenSignal given = {.averages = POOL_NEW(pool, Average, 1)};
    require(given.averages && load_grid(path, (RasterOptions){0}, pool, &given.averages->signal,
                                        &given.setup.pixel_size));
    given.setup.dim = given.averages->signal.dim;
    given.averages->share = 1;
    return given;
}

GivenSignal read_given_signal(const char *path, bool optional, Pool *pool) {
    if (!path || (optional && is_empty_file(path)))
        return (GivenSignal){0};
    if (holds_an_array(path))
        return read_array(path, pool);
    Reader reader;
    require(reader_open(&reader, &path, 1, NULL));
    require_kind(&reader, KIND_SIGNAL);
    GivenSignal given = {.averages = read_averages(&reader, pool)};
    require(given.averages);
    given.setup = reader.header.setup;
    reader_close(&reader);
    bool is_empty = true;
    for (int index = 0; index < class_count(&given.setup); index++) {
        is_empty &= average_is_empty(&given.averages[index]);
        grid_cut(&given.averages[index].signal,
                 support_radius(&given.setup) - !given.setup.has_halves);
    }
    if (is_empty)
        die("%s holds only empty classes", path);
    return given;
}

void unbin_given_map(GivenSignal *given, const Setup *observed, Pool *pool) {
    Setup *made = &given->setup;
    double factor = observed->pixel_size > 0 ? round(made->pixel_size / observed->pixel_size) : 1;
    if (!made->has_halves || !*made->symmetry || factor < 2 || factor > MAX_PROJECTED_RADIUS ||
        !pixel_sizes_agree(made->pixel_size, factor * observed->pixel_size))
        return;
    require(unbin_averages(given->averages, made, (int)factor, pool));
    /* The product may be rounded otherwise. */
    if (pixel_sizes_agree(made->radius, observed->radius) &&
        signal_side(made->radius) == signal_side(observed->radius))
        made->radius = observed->radius;
}

void check_given_signal(const Setup *setup, const GivenSignal *given) {
    if (!given->averages)
        return;
    if (given->setup.dim != signal_dim(setup))
        die("the reference is %d-D, but the observations %s %d-D", given->setup.dim,
            setup->is_projected ? "are projections of a map, which is" : "are", signal_dim(setup));
    if (given->setup.pixel_size > 0 && setup->pixel_size > 0 &&
        fabs(given->setup.pixel_size / setup->pixel_size - 1) > 0.01)
        warning("the reference has pixels of %g angstroms, and the observations of %g",
                given->setup.pixel_size, setup->pixel_size);
}

void cut_given_signal(const Setup *setup, const GivenSignal *given, Pool *pool) {
    for (int index = 0; index < class_count(&given->setup) && given->averages; index++) {
        Grid *signal = &given->averages[index].signal, whole = *signal;
        require(grid_new_resized(signal, pool, &whole, signal_side(setup->radius)));
        grid_cut(signal, support_radius(setup));
    }
}

bool may_keep_halves(const Setup *made, bool is_fixed) {
    if (!made->halves_by_identity && is_fixed)
        warning("the reference is from a release that divided the halves differently, so their "
                "correlation may overstate the resolution; make it again without --fixed");
    return made->halves_by_identity || is_fixed;
}
