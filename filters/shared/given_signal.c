#include "filters/shared/given_signal.h"

#include "common/core/measure/bulk.h"
#include "common/core/pose/registration.h"
#include "common/core/pose/rescale.h"
#include "common/data/framing.h"
#include "common/data/sums.h"
#include "common/likelihood/model/conversion.h"
#include "filters/shared/operand.h"
#include "filters/shared/stage.h"
#include "formats/files/atom_file.h"
#include "formats/files/raster_reader.h"
#include "formats/stream/averages.h"

#include <sys/stat.h>

/* A result goes on as it is in pixels that differ by less than this share. */
#define SAME_PIXELS 0.01
/* A header's pixel of one angstrom is taken for a placeholder if the molecule's size then suits the
 * radius better by this factor. */
#define PLACEHOLDER_FACTOR 1.3
/* In radii: a molecule is centred anew if it then sticks out of the ball by this much less. */
#define WORTH_CENTRING 0.2
/* The share of a model's atoms that may lie outside the ball, as loose ends do. */
#define LOOSE_ATOMS 0.02

static bool is_empty_file(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) && status.st_size == 0;
}

static GivenSignal read_array(const char *path, Pool *pool) {
    GivenSignal given = {.averages = POOL_NEW(pool, Average, 1)};
    require(given.averages && load_atoms(path, &given.atoms) &&
            (given.atoms.count ||
             load_grid_and_origin(path, (RasterOptions){0}, pool, &given.averages->signal,
                                  &given.setup.pixel_size, given.origin)));
    given.setup.dim = given.atoms.count ? 3 : given.averages->signal.dim;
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
    GivenSignal given = {.averages = read_averages(&reader, pool), .is_stream = true};
    require(given.averages);
    given.setup = reader.header.setup;
    given.framing = framing_in_place(&given.setup);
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

/* How many of the reference's pixels span one of the data's. Its molecule has this radius in them.
 */
static double step_to(const Setup *observed, double pixel_size, double radius) {
    if (pixel_size == 0 || observed->pixel_size == 0 ||
        pixel_sizes_agree(pixel_size, observed->pixel_size))
        return 1;
    double step = observed->pixel_size / pixel_size, as_it_is = log(radius / observed->radius);
    if ((pixel_size == 1 || (observed->pixel_size == 1 && !observed->has_ctf)) &&
        fabs(as_it_is) + log(PLACEHOLDER_FACTOR) < fabs(as_it_is - log(step))) {
        warning(
            "the reference has pixels of %g angstroms, and the observations of %g; it is not "
            "rescaled, since its size suits them as it is, and files say 1 where they do not know",
            pixel_size, observed->pixel_size);
        return 1;
    }
    if (fabs(log(step)) > log(MAX_PROJECTED_RADIUS))
        die("the reference has pixels of %g angstroms, and the observations of %g", pixel_size,
            observed->pixel_size);
    return step;
}

void convert_given_stream(GivenSignal *given, const Setup *observed, Pool *pool) {
    Setup *made = &given->setup;
    double step = given->is_stream ? step_to(observed, made->pixel_size, made->radius) : 1,
           radius = made->radius / step;
    if (fabs(step - 1) < SAME_PIXELS)
        return;
    /* The quotient may be rounded otherwise. */
    if (pixel_sizes_agree(radius, observed->radius))
        radius = observed->radius;
    if (made->has_measured_radius)
        radius = fmin(MAX_PROJECTED_RADIUS, radius);
    require(convert_averages(given->averages, made, step, radius, pool));
}

static void draw_model(const Setup *setup, GivenSignal *given, Pool *pool) {
    if (setup->pixel_size == 0)
        die_of_usage("an atomic model needs the pixel size of the data; give --pixel-size");
    Framing *framing = &given->framing;
    Grid *map = &given->averages->signal;
    *framing = (Framing){.is_placed = true, .pose.rotation = rotation_identity(), .is_moved = true};
    require(grid_new_cube(map, pool, 3, signal_side(setup->radius)));
    double outside = atoms_draw(&given->atoms, setup->pixel_size, support_radius(setup), map,
                                framing->pose.centre);
    if (outside > LOOSE_ATOMS)
        warning("%.0f%% of the model's atoms lie beyond the radius of %g pixels; check that, and "
                "the pixel size",
                100 * outside, setup->radius);
    buffer_free(&given->atoms.places);
    given->atoms.count = 0;
}

/* The middle of the box stays the centre if it can, since axes of symmetry, masks and poses count
 * from it. */
static void rescale_array(const Setup *setup, GivenSignal *given, Pool *pool) {
    Grid *signal = &given->averages->signal, stored = *signal;
    Bulk bulk;
    require(find_bulk(&stored, &bulk));
    double step = step_to(setup, given->setup.pixel_size, bulk.radius),
           radius = step * setup->radius, pixel_size = pixel_in_files(setup) / step;
    Framing *framing = &given->framing;
    *framing = framing_of_file(stored.size, given->origin, pixel_size);
    framing->is_moved =
        bulk.radius_about_middle - fmax(radius, bulk.radius) > WORTH_CENTRING * radius;
    if (step == 1 && !framing->is_moved)
        return;
    Pose pose = {rotation_identity(), {0}};
    for (int axis = 0; axis < 3 && framing->is_moved; axis++) {
        pose.centre[axis] = round(bulk.centre[axis]);
        framing->pose.centre[axis] += pixel_size * pose.centre[axis];
    }
    require(grid_new_cube(signal, pool, stored.dim, signal_side(setup->radius)) &&
            signal_rescale(&stored, step, &pose, signal));
    if (step != 1)
        note("the reference is rescaled from pixels of %g angstroms to %g", pixel_size,
             setup->pixel_size);
}

/* Files that start at 0 need no word of it. */
static void forget_usual_place(const Setup *setup, Framing *framing) {
    Setup placed = *setup;
    double origin[3];
    placed.framing = *framing;
    framed_origin(&placed, origin);
    if (dot_product(origin, origin) == 0)
        *framing = (Framing){0};
}

void fit_given_signal(const Setup *setup, GivenSignal *given, Pool *pool) {
    if (!given->averages)
        return;
    if (given->setup.dim != signal_dim(setup))
        die("the reference is %d-D, but the observations %s %d-D", given->setup.dim,
            setup->is_projected ? "are projections of a map, which is" : "are", signal_dim(setup));
    if (given->atoms.count)
        draw_model(setup, given, pool);
    else if (!given->is_stream)
        rescale_array(setup, given, pool);
    else if (!given->setup.framing.is_placed)
        forget_usual_place(setup, &given->framing);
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
