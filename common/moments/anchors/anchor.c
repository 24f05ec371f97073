#include "common/moments/anchors/anchor.h"

#include "common/core/geometry/rotation.h"

#include <stdlib.h>
#include <string.h>

/* Simplices tried per band pixel. More tuples make a quieter anchor. */
enum { SIMPLICES_PER_PIXEL = 4 };
enum { GUARD_THINNING = 8, LEAST_GUARD_TUPLES = 16 };
/* The centre must lie this deep in a simplex, as a share of its depth in a regular one. */
#define MIN_DEPTH_SHARE 0.5

/* Pixels on the rim itself are left out: they fit only at a sub-pixel shift of exactly 0. */
static bool in_band(const Setup *setup, const int pixel[3]) {
    double radius = point_norm(pixel);
    return radius >= inner_radius(setup) && radius < setup->radius;
}

static void nearest_in_band(const Setup *setup, const double target[3], int nearest[3]) {
    double best = INFINITY;
    for (int half = 1; best > square(half / 2.0 + 0.5); half *= 2) {
        Box cube = box_around_origin(setup->dim, half);
        for (int axis = 0; axis < 3; axis++)
            cube.lo[axis] += (int)lround(target[axis]);
        FOR_EACH_POINT (pixel, cube) {
            double distance = square(pixel[0] - target[0]) + square(pixel[1] - target[1]) +
                              square(pixel[2] - target[2]);
            if (distance < best && in_band(setup, pixel)) {
                best = distance;
                memcpy(nearest, pixel, 3 * sizeof *nearest);
            }
        }
    }
}

/* Completes a nearly regular simplex from its first pixel. Variants differ by a pixel along the
 * rim in 2-D, and by a turn about the first pixel in 3-D. */
static void complete_simplex(const Setup *setup, int variant, AnchorTuple *tuple) {
    const int *first = tuple->pixel[0];
    double axis[3] = {first[0], first[1], first[2]}, side[3], up[3];
    normalise(axis);
    cross_product(fabs(axis[2]) < 0.9 ? (double[]){0, 0, 1} : (double[]){1, 0, 0}, axis, side);
    normalise(side);
    cross_product(axis, side, up);
    double middle = (inner_radius(setup) + setup->radius) / 2;
    for (int corner = 0; corner < setup->dim; corner++) {
        double polar = acos(-1.0 / setup->dim), turn = 2 * M_PI * corner / setup->dim, target[3];
        if (setup->dim == 2)
            polar += (variant >> corner & 1 ? 0.6 : -0.6) / middle;
        else
            turn += 2 * M_PI / 3 * variant / SIMPLICES_PER_PIXEL;
        for (int k = 0; k < 3; k++)
            target[k] = middle * (cos(polar) * axis[k] +
                                  sin(polar) * (cos(turn) * side[k] + sin(turn) * up[k]));
        nearest_in_band(setup, target, tuple->pixel[corner + 1]);
    }
}

/* The distance from the centre to the simplex's nearest face; not positive when it is outside. */
static double centre_depth(int dim, const AnchorTuple *tuple) {
    double depth = INFINITY;
    for (int apex = 0; apex <= dim; apex++) {
        const int *base = tuple->pixel[(apex + 1) % (dim + 1)];
        double edges[2][3] = {{0}, {0, 0, 1}}, to_apex[3], to_centre[3], normal[3];
        for (int k = 0; k < 3; k++) {
            for (int edge = 0; edge < dim - 1; edge++)
                edges[edge][k] = tuple->pixel[(apex + 2 + edge) % (dim + 1)][k] - base[k];
            to_apex[k] = tuple->pixel[apex][k] - base[k];
            to_centre[k] = -base[k];
        }
        cross_product(edges[0], edges[1], normal);
        normalise(normal);
        double height = dot_product(normal, to_apex);
        double inward = fabs(height) < 1e-9 ? 0 : copysign(1, height);
        depth = fmin(depth, inward * dot_product(normal, to_centre));
    }
    return depth;
}

static int compare_pixels(const void *a, const void *b) {
    const int *left = a, *right = b;
    for (int axis = 2; axis >= 0; axis--)
        if (left[axis] != right[axis])
            return left[axis] - right[axis];
    return 0;
}

static int compare_tuples(const void *a, const void *b) {
    const AnchorTuple *left = a, *right = b;
    int order = 0;
    for (int k = 0; k < MAX_ARITY && !order; k++)
        order = compare_pixels(left->pixel[k], right->pixel[k]);
    return order;
}

static void add_tuple(Anchor *anchor, const Setup *setup, const int pixel[3], int variant) {
    AnchorTuple tuple = {{{pixel[0], pixel[1], pixel[2]}, {-pixel[0], -pixel[1], -pixel[2]}}};
    double depth = 0, smallest = INFINITY;
    if (setup->anchor == ANCHOR_SIMPLEX) {
        complete_simplex(setup, variant, &tuple);
        depth = centre_depth(setup->dim, &tuple);
        if (depth < MIN_DEPTH_SHARE * inner_radius(setup) / setup->dim)
            return;
    }
    for (int k = 0; k < anchor->arity; k++)
        smallest = fmin(smallest, point_norm(tuple.pixel[k]));
    /* For any offset d some pixel has u.d >= depth |d|, and it must keep |u + d| <= R. */
    double reach = sqrt(square(depth) + square(setup->radius) - square(smallest)) - depth;
    anchor->reach = fmax(anchor->reach, reach);
    qsort(tuple.pixel, (size_t)anchor->arity, sizeof tuple.pixel[0], compare_pixels);
    anchor->tuples[anchor->tuple_count++] = tuple;
}

static void drop_repeated_tuples(Anchor *anchor) {
    qsort(anchor->tuples, (size_t)anchor->tuple_count, sizeof(AnchorTuple), compare_tuples);
    int kept = 0;
    for (int i = 0; i < anchor->tuple_count; i++)
        if (!kept || compare_tuples(&anchor->tuples[i], &anchor->tuples[kept - 1]))
            anchor->tuples[kept++] = anchor->tuples[i];
    anchor->tuple_count = kept;
}

static bool find_tuples(Anchor *anchor, Pool *pool, const Setup *setup) {
    Box cube = box_around_origin(setup->dim, (int)setup->radius);
    int variants = setup->anchor == ANCHOR_SIMPLEX ? SIMPLICES_PER_PIXEL : 1;
    size_t band_size = 0;
    FOR_EACH_POINT (pixel, cube)
        band_size += in_band(setup, pixel);
    anchor->tuples = POOL_NEW(pool, AnchorTuple, band_size * variants);
    if (!anchor->tuples)
        return false;
    FOR_EACH_POINT (pixel, cube)
        for (int variant = 0; variant < variants && in_band(setup, pixel); variant++)
            add_tuple(anchor, setup, pixel, variant);
    drop_repeated_tuples(anchor);
    return true;
}

/* Widens the band, one squared lattice radius at a time, until it holds a tuple. */
static void explain_empty_band(Anchor *anchor, Pool *pool, const Setup *setup) {
    Setup wider = *setup;
    for (int squared = (int)square(inner_radius(setup)); !anchor->tuple_count; squared--) {
        double delta = 1 - sqrt(squared) / setup->radius;
        double digit = pow(10, floor(log10(fmax(delta, 1e-12))) - 2);
        wider.delta = (floor(delta / digit) + 1) * digit; /* rounded up to three digits */
        if (!find_tuples(anchor, pool, &wider))
            return;
    }
    failure_set("at radius %g, delta %g leaves the %s anchor no lattice pixels to use; the "
                "smallest --delta that works is %.3g",
                setup->radius, setup->delta, ANCHOR_NAMES[setup->anchor], wider.delta);
}

Anchor *anchor_new(Pool *pool, const Setup *setup) {
    Anchor *anchor = POOL_NEW(pool, Anchor, 1);
    if (!anchor)
        return NULL;
    *anchor = (Anchor){.dim = setup->dim, .radius = setup->radius};
    if (!anchor_needs_rim(setup)) {
        anchor->tuple_count = 1;
        return anchor;
    }
    anchor->arity = setup->anchor == ANCHOR_PAIR ? 2 : setup->dim + 1;
    if (!find_tuples(anchor, pool, setup))
        return NULL;
    if (anchor->tuple_count)
        return anchor;
    explain_empty_band(anchor, pool, setup);
    return NULL;
}

Anchor *guard_new(Pool *pool, const Setup *setup, const Anchor *anchor) {
    Anchor *guard = POOL_NEW(pool, Anchor, 1);
    Setup outside = *setup;
    for (double width = setup->dim == 2 ? 1 : 0.4; guard && !guard->tuple_count; width *= 1.5) {
        outside.radius = setup->radius + width;
        outside.delta = (width - 0.01) / outside.radius;
        *guard = (Anchor){setup->dim, anchor->arity, .radius = outside.radius};
        if (!find_tuples(guard, pool, &outside))
            return NULL;
    }
    if (!guard)
        return NULL;
    int64_t all = guard->tuple_count;
    guard->tuple_count =
        (int)min_int64(all, anchor->tuple_count / GUARD_THINNING + LEAST_GUARD_TUPLES);
    for (int i = 0; i < guard->tuple_count; i++)
        guard->tuples[i] = guard->tuples[i * all / guard->tuple_count];
    return guard;
}

double anchor_volume(const Anchor *anchor) {
    if (anchor->arity == 0)
        return 1;
    const int samples = 1 << 16;
    int hits = 0;
    for (int sample = 0; sample < samples; sample++) {
        const AnchorTuple *tuple = &anchor->tuples[sample % anchor->tuple_count];
        double offset[3];
        spread_point(anchor->dim, sample, offset);
        bool fits = true;
        for (int k = 0; k < anchor->arity; k++) {
            double squared = 0;
            for (int axis = 0; axis < 3; axis++)
                squared += square(tuple->pixel[k][axis] + 2 * anchor->reach * offset[axis]);
            fits = fits && squared <= square(anchor->radius);
        }
        hits += fits;
    }
    return pow(2 * anchor->reach, anchor->dim) * max_int(hits, 1) / samples;
}
