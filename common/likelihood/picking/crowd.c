#include "common/likelihood/picking/crowd.h"

#include "common/likelihood/model/bounds.h"
#include "common/likelihood/picking/tuning.h"

#include <stdlib.h>
#include <string.h>

Rates first_crowd(const Setup *setup) {
    double rate = FIRST_CROWDING / ball_volume(2, setup->radius);
    return (Rates){{rate, rate}};
}

static PlaceKind kind_at(const Setup *setup, PlaceKind so_far, double distance) {
    return distance < least_distance(setup)                                   ? PLACE_TAKEN
           : distance < FREE_DISTANCE * setup->radius && so_far == PLACE_FREE ? PLACE_NEAR
                                                                              : so_far;
}

PlaceKind place_kind(const Setup *setup, const Pick *picks, int count, const Pick *pick) {
    PlaceKind kind = PLACE_FREE;
    for (const Pick *other = picks; other < picks + count; other++)
        if (other != pick && other->is_copy &&
            abs(other->pixel[1] - pick->pixel[1]) < FREE_DISTANCE * setup->radius)
            kind =
                kind_at(setup, kind,
                        hypot(other->pixel[0] - pick->pixel[0], other->pixel[1] - pick->pixel[1]));
    return kind;
}

/* On a grid of points over the region. */
static bool measure_areas(const Setup *setup, Box region, const Pick *picks, int count,
                          double areas[PLACE_TAKEN + 1]) {
    int step = (int)ceil(AREA_STEP * setup->radius);
    Box points = box_of_size((int[]){region.size[0] / step + 1, region.size[1] / step + 1, 1});
    Pool pool = {0};
    uint8_t *kinds = POOL_NEW(&pool, uint8_t, volume_of(points.size));
    if (!kinds)
        return false;
    memset(kinds, PLACE_FREE, volume_of(points.size));
    for (const Pick *pick = picks; pick < picks + count; pick++) {
        int x = pick->pixel[0] - region.lo[0], y = pick->pixel[1] - region.lo[1];
        Box near =
            box_intersection(points, box_grown((Box){{x / step, y / step, 0}, {1, 1, 1}}, 2,
                                               (int)(FREE_DISTANCE * setup->radius / step) + 1));
        if (pick->is_copy)
            FOR_EACH_POINT (point, near)
                kinds[box_index(&points, point)] =
                    kind_at(setup, kinds[box_index(&points, point)],
                            hypot(step * point[0] - x, step * point[1] - y));
    }
    for (size_t i = 0; i < volume_of(points.size); i++)
        areas[kinds[i]] += step * step;
    pool_free(&pool);
    return true;
}

bool crowd_fit(Rates *crowd, const Field *field, const Pick *picks, int count) {
    const Setup *setup = field->stage->setup;
    Box region = field_whole_copies(field);
    double areas[PLACE_TAKEN + 1] = {0}, copies[PLACE_TAKEN + 1] = {1, 1};
    if (!measure_areas(setup, region, picks, count, areas))
        return false;
    for (const Pick *pick = picks; pick < picks + count; pick++)
        if (box_holds(&region, pick->pixel))
            copies[place_kind(setup, picks, count, pick)] += pick_probability(pick);
    for (int kind = 0; kind < PLACE_TAKEN; kind++)
        crowd->rates[kind] =
            copies[kind] / (ball_volume(2, setup->radius) +
                            fmax(areas[kind], LEAST_AREA * (double)volume_of(region.size)));
    return true;
}
