#include "common/core/measure/directional.h"

#include "common/core/measure/correlation.h"
#include "common/core/transfer/directions.h"
#include "common/core/transfer/transform.h"

/* A cone's shell is pooled with its neighbours until it has about so many independent numbers. With
 * fewer, the worst of all the cones would be the unluckiest. */
#define LEAST_NUMBERS 150.0
/* The best is still a lucky one and the worst an unlucky one, by about so many standard errors.
 * The worst is stated as it is, and gets the benefit of the doubt only for a warning. */
#define LUCK 1.5
/* With even views, a molecule's own shape keeps its worst direction within this factor of the
 * whole. */
#define UNEVEN_RESOLUTION 1.5
enum { MOST_POOLED = 2, SHELLS = MAX_RADIUS_3D + 8 };

typedef struct {
    double cross, first, second;
} Products;

typedef struct {
    Products at[SHELLS];
} ByShells;

static void add_products(Products *total, const Products *more, double weight) {
    total->cross += weight * more->cross;
    total->first += weight * more->first;
    total->second += weight * more->second;
}

static double correlation_of(Products products) {
    return products.cross / (sqrt(products.first * products.second) + 1e-300);
}

/* Gives the share of the box that the mask fills. */
static double transform_halves(const Transform *transform, const Grid halves[2], double radius,
                               const Grid *mask) {
    Box box = grid_centred_box(halves);
    double filled = 0;
    for (int half = 0; half < 2; half++) {
        double scale =
            1 / (sqrt(mean_square(halves[half].values, transform->pixel_count)) + 1e-300);
        FOR_EACH_POINT (pixel, box) {
            size_t i = box_index(&box, pixel);
            float weight = mask ? mask->values[i] : ball_taper(radius, pixel);
            transform->values[0][i] = (float)(scale * halves[half].values[i]) * weight;
            filled += weight;
        }
        transform_forward(transform, transform->values[0], transform->spectrum[half]);
    }
    return filled / 2 / (double)transform->pixel_count;
}

static void sum_by_direction(const Transform *transform, ByShells *cells, ByShells *whole) {
    int side = transform->size[0];
    FOR_EACH_POINT (index, transform->frequencies) {
        double frequency[3];
        transform_frequencies(transform, index, frequency);
        int shell = (int)(side * sqrt(dot_product(frequency, frequency)) + 0.5);
        if (shell < 1 || shell > side / 2)
            continue;
        size_t i = box_index(&transform->frequencies, index);
        float complex a = transform->spectrum[0][i], b = transform->spectrum[1][i];
        Products own = {crealf(a) * crealf(b) + cimagf(a) * cimagf(b), power_of(a), power_of(b)};
        add_products(&cells[direction_of(frequency)].at[shell], &own, transform->weight[i]);
        add_products(&whole->at[shell], &own, transform->weight[i]);
    }
}

static bool is_in_cone(const Directions *directions, int cell, int axis) {
    double cosine = 0;
    for (int k = 0; k < 3; k++)
        cosine += directions->axis[k][cell] * directions->axis[k][axis];
    return fabs(cosine) > cos(CONE_ANGLE * M_PI / 180);
}

static ByShells sum_of_cone(const Directions *directions, const ByShells *cells, int axis,
                            int last) {
    ByShells cone = {0};
    for (int cell = 0; cell < DIRECTIONS; cell++)
        for (int shell = is_in_cone(directions, cell, axis) ? last : 0; shell > 0; shell--)
            add_products(&cone.at[shell], &cells[cell].at[shell], 1);
    return cone;
}

/* A cone may dip at a zero of the CTF, and recover. So its curve ends at the fall before which it
 * has lain most above the threshold. */
static double lasting_resolution(const double *curve, int side) {
    double area = 0, most = 0;
    int last = 0;
    for (int shell = 1; shell <= side / 2; shell++) {
        area += curve[shell] - HALVES_THRESHOLD;
        last = area > most ? shell : last;
        most = fmax(most, area);
    }
    return last == side / 2 ? 2
                            : side / (last + (curve[last] - HALVES_THRESHOLD) /
                                                 (curve[last] - curve[last + 1] + 1e-300));
}

bool is_far_worse(double resolution, const double *whole, int side) {
    return resolution > UNEVEN_RESOLUTION * resolution_at(whole, side, HALVES_THRESHOLD);
}

/* The cone as the best of all would be, and as the worst. Where the whole curve was lowered, so is
 * the cone's. */
static ConeRange range_of(const ByShells *own, const ByShells *all, const double *whole, int side,
                          double filled) {
    ConeRange range = {.best.curve = {1}, .worst.curve = {1}};
    double share = 1 - cos(CONE_ANGLE * M_PI / 180), plain[SHELLS] = {0}, hopeful[SHELLS] = {1};
    for (int shell = 1; shell <= side / 2; shell++)
        plain[shell] = own->at[shell].first > 0
                           ? correlation_of(own->at[shell]) -
                                 fmax(0, correlation_of(all->at[shell]) - whole[shell])
                           : whole[shell];
    for (int shell = 1; shell <= side / 2; shell++) {
        double numbers = 1 + share * filled * 4 * M_PI * square(shell), mean = 0;
        int reach = min_int(min_int(MOST_POOLED, (int)lround(LEAST_NUMBERS / numbers / 2)),
                            min_int(shell - 1, side / 2 - shell));
        for (int near = shell - reach; near <= shell + reach; near++)
            mean += plain[near] / (2 * reach + 1);
        double luck = LUCK * (1 - square(mean)) / sqrt(numbers * (2 * reach + 1));
        range.best.curve[shell] = fmax(whole[shell], mean - luck);
        range.worst.curve[shell] = fmin(whole[shell], mean);
        hopeful[shell] = mean + luck;
    }
    range.best.resolution = lasting_resolution(range.best.curve, side);
    range.worst.resolution = lasting_resolution(range.worst.curve, side);
    range.is_uneven = is_far_worse(lasting_resolution(hopeful, side), whole, side);
    return range;
}

bool correlate_in_cones(const Grid *halves, double radius, const Grid *mask, const double *whole,
                        ConeRange *range) {
    Transform transform = {0};
    int side = halves->size[0];
    ByShells *cells, all = {0};
    bool ok = transform_make_cube(&transform, 3, side) &&
              (cells = POOL_NEW(&transform.pool, ByShells, DIRECTIONS));
    if (ok) {
        Directions directions;
        directions_init(&directions);
        double filled = transform_halves(&transform, halves, radius, mask);
        sum_by_direction(&transform, cells, &all);
        *range = (ConeRange){.best.resolution = INFINITY};
        for (int cell = 0; cell < DIRECTIONS; cell++) {
            ByShells sums = sum_of_cone(&directions, cells, cell, side / 2);
            ConeRange own = range_of(&sums, &all, whole, side, filled);
            range->is_uneven |= own.is_uneven;
            range->best = own.best.resolution < range->best.resolution ? own.best : range->best;
            range->worst =
                own.worst.resolution > range->worst.resolution ? own.worst : range->worst;
        }
    }
    transform_free(&transform);
    return ok;
}

double resolution_of_least_weight(const double *weights, const double *curve, int side) {
    Directions directions;
    directions_init(&directions);
    double least = INFINITY, mean = 1e-300, lowered[SHELLS] = {1};
    for (int axis = 0; axis < DIRECTIONS; axis++) {
        double total = 0, cells = 0;
        for (int cell = 0; cell < DIRECTIONS; cell++)
            if (is_in_cone(&directions, cell, axis)) {
                total += weights[cell];
                cells++;
            }
        least = fmin(least, total / cells);
        mean += weights[axis] / DIRECTIONS;
    }
    for (int shell = 1; shell <= side / 2; shell++) {
        double own = fmax(0, fmin(1, curve[shell])), signal = own * least / mean;
        lowered[shell] = signal / (signal + 1 - own + 1e-12);
    }
    return lasting_resolution(lowered, side);
}
