#include "common/data/sums.h"

/* The tables of rotated references grow as the cube of the radius in 2-D. */
enum { MAX_ALIGNED_RADIUS_2D = 128, MAX_ALIGNED_RADIUS_3D = 64 };
/* The arrays that all references share, and the most that each has. */
enum { SHARED_ARRAYS = 10, OWN_ARRAYS = 13 };

static void name_doubles(AlignedSums *sums, const char *name, int reference, int length,
                         double *values) {
    arrays_append(&sums->arrays, name, reference, FLOAT64, (int[MAX_RANK]){length}, values);
}

/* Released sums lack it. */
static void name_optional(AlignedSums *sums, const char *name, int reference, int length,
                          double *values) {
    name_doubles(sums, name, reference, length, values);
    sums->arrays.at[sums->arrays.count - 1].is_optional = true;
}

static void name_tallies(AlignedSums *sums, const Setup *setup, int reference) {
    ReferenceSums *own = &sums->of[reference];
    name_doubles(sums, "copies", reference, 0, &own->copies);
    name_doubles(sums, "contrasts", reference, 0, &own->contrasts);
    name_doubles(sums, "contrast_squares", reference, 0, &own->contrast_squares);
    name_doubles(sums, "contrast_variances", reference, 0, &own->contrast_variances);
    name_doubles(sums, "shift_squares", reference, 0, &own->shift_squares);
    name_doubles(sums, "shifts", reference, 3, own->shifts);
    name_doubles(sums, "seen", reference, 0, &own->seen);
    name_doubles(sums, "unseen", reference, 0, &own->unseen);
    if (signal_dim(setup) == 3)
        name_optional(sums, "views", reference, DIRECTIONS, own->views);
    if (setup->is_projected)
        return;
    name_doubles(sums, "weight", reference, KNOTS, own->weight.at);
    name_doubles(sums, "coverage", reference, DIRECTIONS, own->coverage);
}

static void add_cubes(AlignedSums *sums, Pool *pool, const Setup *setup, int reference) {
    ReferenceSums *own = &sums->of[reference];
    int side = signal_side(setup->radius),
        shape[MAX_RANK] = {side, side, setup->dim == 3 ? side : 0};
    own->gradient = POOL_NEW(pool, double, cube_size(setup));
    own->weighted = POOL_NEW(pool, double, cube_size(setup));
    arrays_append(&sums->arrays, "gradient", reference, FLOAT64, shape, own->gradient);
    arrays_append(&sums->arrays, "weighted", reference, FLOAT64, shape, own->weighted);
}

static int slices_reach(const Setup *setup) {
    return padded_side(setup->radius) / 2 + 1;
}

static void add_slices(AlignedSums *sums, Pool *pool, const Setup *setup, int reference) {
    int reach = slices_reach(setup);
    HalfCube *slices = &sums->of[reference].slices;
    *slices = half_cube_shape(3, reach);
    slices->values = POOL_NEW(pool, float, (SUM_CHANNELS * cube_points(slices)));
    arrays_append(&sums->arrays, "slices", reference, FLOAT32,
                  (int[]){2 * reach + 1, 2 * reach + 1, reach + 2, SUM_CHANNELS}, slices->values);
}

/* Released files hold these arrays in this order, with no names. */
AlignedSums *aligned_tallies_new(Pool *pool, const Setup *setup) {
    AlignedSums *sums = POOL_NEW(pool, AlignedSums, 1);
    int references = reference_count(setup);
    if (!sums || !arrays_init(&sums->arrays, pool, SHARED_ARRAYS + references * OWN_ARRAYS) ||
        !(sums->of = POOL_NEW(pool, ReferenceSums, references)) ||
        !(sums->tally.of = POOL_NEW(pool, ClassTally, class_count(setup))))
        return NULL;
    sums->classes = class_count(setup);
    name_doubles(sums, "pixels", -1, 0, &sums->pixels);
    name_doubles(sums, "found", -1, 0, &sums->found);
    name_doubles(sums, "cells", -1, 0, &sums->evidence.cells);
    name_doubles(sums, "differences", -1, 0, &sums->evidence.differences);
    name_doubles(sums, "difference_squares", -1, 0, &sums->evidence.difference_squares);
    name_doubles(sums, "residual_power", -1, KNOTS, sums->residual.total.at);
    name_doubles(sums, "residual_weight", -1, KNOTS, sums->residual.weight.at);
    if (setup->model == MODEL_MTD) {
        name_optional(sums, "crowd_weight", -1, 0, &sums->crowd.weight);
        name_optional(sums, "log_activities", -1, 0, &sums->crowd.log_activities);
        name_optional(sums, "spacings", -1, 0, &sums->crowd.spacings);
    }
    for (int reference = 0; reference < references; reference++)
        name_tallies(sums, setup, reference);
    return sums;
}

AlignedSums *aligned_sums_new(Pool *pool, const Setup *setup) {
    AlignedSums *sums = aligned_tallies_new(pool, setup);
    for (int reference = 0; reference < reference_count(setup) && sums; reference++)
        (setup->is_projected ? add_slices : add_cubes)(sums, pool, setup, reference);
    return pool->failed ? NULL : sums;
}

void reference_sums_add_copy(ReferenceSums *sums, const Rotation *rotation, const double shift[3],
                             double contrast, double contrast_variance) {
    sums->copies++;
    sums->contrasts += contrast;
    sums->contrast_squares += square(contrast);
    sums->contrast_variances += contrast_variance;
    sums->shift_squares += dot_product(shift, shift);
    double turned[3];
    Rotation back = rotation_inverse(rotation);
    rotation_apply(&back, shift, turned);
    for (int axis = 0; axis < 3; axis++)
        sums->shifts[axis] += turned[axis];
}

/* The sums of all classes must fit into one frame. */
static bool check_classes(const Setup *setup) {
    HalfCube slices = half_cube_shape(3, slices_reach(setup));
    size_t bytes = setup->is_projected ? SUM_CHANNELS * sizeof(float) * cube_points(&slices)
                                       : 2 * sizeof(double) * cube_size(setup);
    int limit = signal_dim(setup) == 2 ? MAX_CLASSES_2D : MAX_CLASSES_3D,
        fitting = (int)(MAX_FRAME_BYTES / (HALVES * (bytes + sizeof(ReferenceSums))));
    if (class_count(setup) > limit)
        return FAIL("%s can have at most %d classes, not %d",
                    signal_dim(setup) == 2 ? "images" : "volumes and maps", limit, setup->classes);
    return class_count(setup) <= max_int(1, fitting) ||
           FAIL("at a radius of %g pixels there is room for %d class%s, not %d; --bin shrinks the "
                "data",
                setup->radius, max_int(1, fitting), fitting > 1 ? "es" : "", setup->classes);
}

bool aligned_check_size(const Setup *setup) {
    int most = setup->is_projected ? MAX_PROJECTED_RADIUS
               : setup->dim == 2   ? MAX_ALIGNED_RADIUS_2D
                                   : MAX_ALIGNED_RADIUS_3D;
    if (setup->radius >= MIN_RADIUS && setup->radius <= most)
        return check_classes(setup);
    return FAIL("alignment takes a radius from %g to %d pixels %s, not %g; --bin shrinks the data",
                MIN_RADIUS, most,
                setup->is_projected ? "for projections"
                : setup->dim == 2   ? "in 2-D"
                                    : "in 3-D",
                setup->radius);
}
