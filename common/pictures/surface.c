#include "common/pictures/surface.h"

/* The surface encloses this share of the sum of the molecule's squared values. Lower levels show
 * noise, and higher ones break the molecule up. */
#define ENCLOSED_POWER 0.65
/* In pixels: a ray's step, which is halved so many times once it has met the surface. */
#define RAY_STEP 0.5
enum { HALVINGS = 6, LEVEL_BINS = 1000 };
/* The spline is costly, and is asked only where the nearest pixel has this share of the level. */
#define NEAR_LEVEL 0.2

bool surface_init(Surface *surface, Pool *pool, const Grid *map, double radius) {
    *surface = (Surface){map, .radius = radius, .sign = grid_lean(map) < 0 ? -1 : 1};
    float low, high;
    grid_range(map, &low, &high);
    double peak = surface->sign > 0 ? high : -low, powers[LEVEL_BINS + 1] = {0}, total = 0;
    for (size_t i = 0; i < volume_of(map->size) && peak > 0; i++) {
        double share = fmax(0, surface->sign * map->values[i] / peak);
        powers[(int)(share * LEVEL_BINS)] += square(share);
        total += square(share);
    }
    int bin = LEVEL_BINS;
    for (double enclosed = powers[bin]; bin > 1 && enclosed < ENCLOSED_POWER * total;)
        enclosed += powers[--bin];
    surface->level = peak > 0 ? peak * bin / LEVEL_BINS : INFINITY;
    return spline_fit(map, pool, &surface->spline);
}

/* `across` is in the frame of the picture. */
static double value_at(const Surface *surface, const Rotation *back, const double across[3]) {
    double point[3];
    rotation_apply(back, across, point);
    return surface->sign * spline_value(&surface->spline, point);
}

static size_t nearest_index(const Surface *surface, const Rotation *back, const double across[3]) {
    double point[3];
    rotation_apply(back, across, point);
    Box box = grid_centred_box(surface->map);
    int nearest[3];
    for (int axis = 0; axis < 3; axis++)
        nearest[axis] = (int)(point[axis] - box.lo[axis] + 0.5) + box.lo[axis];
    return box_index(&box, nearest);
}

static bool is_inside(const Surface *surface, const Rotation *back, const double across[3]) {
    return surface->sign * surface->map->values[nearest_index(surface, back, across)] >
               NEAR_LEVEL * surface->level &&
           value_at(surface, back, across) > surface->level;
}

/* Light falls from the upper left and from the eye, and what lies far is dim. */
static float shade(const Surface *surface, const Rotation *back, const double hit[3]) {
    const double light[3] = {-0.45, -0.6, -0.66};
    double normal[3];
    for (int axis = 0; axis < 3; axis++) {
        double before[3] = {hit[0], hit[1], hit[2]}, after[3] = {hit[0], hit[1], hit[2]};
        before[axis] -= RAY_STEP / 2;
        after[axis] += RAY_STEP / 2;
        normal[axis] =
            (value_at(surface, back, before) - value_at(surface, back, after)) / surface->level;
    }
    normal[2] -= 1e-9; /* so that a flat place faces the eye */
    normalise(normal);
    double lit = 0.15 + 0.6 * fmax(0, dot_product(normal, light)) + 0.3 * fmax(0, -normal[2]),
           nearness = 0.5 - hit[2] / (2 * surface->radius);
    return (float)fmin(1, lit * (0.3 + 0.75 * nearness));
}

static float cast_ray(const Surface *surface, const Rotation *back, double x, double y,
                      float *tint) {
    double reach = sqrt(fmax(0, square(surface->radius) - x * x - y * y)),
           point[3] = {x, y, -reach};
    while (point[2] < reach && !is_inside(surface, back, point))
        point[2] += RAY_STEP;
    if (point[2] >= reach)
        return 0;
    for (int halving = 1; halving <= HALVINGS; halving++)
        point[2] +=
            ldexp(value_at(surface, back, point) > surface->level ? -RAY_STEP : RAY_STEP, -halving);
    if (tint)
        *tint = surface->tints->values[nearest_index(surface, back, point)];
    return shade(surface, back, point);
}

void surface_draw(const Surface *surface, const Rotation *view, Grid *picture, float *tints) {
    Rotation back = rotation_inverse(view);
    int side = picture->size[0];
    double step = 2 * surface->radius / side, middle = (side - 1) / 2.0;
    for (int y = 0; y < side; y++)
        for (int x = 0; x < side; x++)
            picture->values[y * side + x] =
                cast_ray(surface, &back, step * (x - middle), step * (y - middle),
                         tints ? &tints[y * side + x] : NULL);
}
