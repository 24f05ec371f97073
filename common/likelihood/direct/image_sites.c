#include "common/likelihood/direct/image_sites.h"
#include "common/likelihood/model/tuning.h"

#include <stdlib.h>

enum { ROWS_AT_ONCE = 24, MAX_BLOCK_PLACES = 64 * 64 };

double weigh_strips(const Kernels *kernels, const Likelihood *likelihood, const Strip *scores,
                    int lanes, int count, ptrdiff_t step, Strip *weights, float *top) {
    float tops[RUN];
    for (int lane = 0; lane < RUN; lane++)
        tops[lane] = -INFINITY;
    for (int i = 0; i < count; i++)
        for (int run = 0; run < lanes; run += RUN)
#pragma omp simd
            for (int lane = 0; lane < RUN; lane++)
                tops[lane] = scores[i * step].lane[run + lane] > tops[lane]
                                 ? scores[i * step].lane[run + lane]
                                 : tops[lane];
    *top = tops[0];
    for (int lane = 1; lane < RUN; lane++)
        *top = tops[lane] > *top ? tops[lane] : *top;
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum +=
            kernels->weigh(scores + i * step, lanes, *top, (float)likelihood->least,
                           (float)likelihood->slope, (float)likelihood->bend, weights + i * step);
    return sum;
}

void coarse_log_ratios(const Searcher *searcher, int reference, const float *pixels, Places places,
                       Places taps, double *ratios) {
    const References *references = searcher->references;
    Likelihood likelihood = likelihood_at(
        template_energy(&references->coarse.template[reference], &searcher -> item.weight),
        references->parameters->contrast_variance);
    Strip scores[ROWS_AT_ONCE], weights;
    int lanes = panel_lanes(&references->coarse);
    for (int first = 0; first < places.count; first += ROWS_AT_ONCE) {
        Places some = {places.offsets + first, min_int(ROWS_AT_ONCE, places.count - first)};
        references->kernels->correlate(
            pixels, some, taps, references->coarse.turned[reference].values, lanes, scores, false);
        for (int i = 0; i < some.count; i++) {
            float top;
            double sum = weigh_strips(references->kernels, &likelihood, &scores[i], lanes, 1, 0,
                                      &weights, &top);
            ratios[first + i] = log_ratio(&likelihood, top) + log(sum / lanes);
        }
    }
}

/* The same for a copy of any class, by the references of a half. */
static void mixed_log_ratios(const Searcher *searcher, int half, Places places, Places taps,
                             double *ratios) {
    const Mixture *mixture = &searcher->references->parameters->mixture;
    double own[MAX_BLOCK_PLACES];
    for (int i = 0; i < places.count; i++)
        ratios[i] = own[i] = -INFINITY;
    for (int index = 0; index < mixture->count; index++) {
        if (class_is_vacant(mixture, index))
            continue;
        coarse_log_ratios(searcher, reference_of(index, half), searcher->block.data, places, taps,
                          own);
        double log_share = log(mixture->shares[index]);
        for (int i = 0; i < places.count; i++)
            ratios[i] = log_add(ratios[i], own[i] + log_share);
    }
}

/* Fills the map's points that lie in a square of the field. */
static void map_square(const Searcher *searcher, const Map *map, Box square, int half,
                       Places taps) {
    int margin = (int)support_radius(searcher->references->setup), count = 0;
    Box window = box_grown(square, 2, margin), whole = box_of_size(map->odds.size), points = whole;
    for (int axis = 0; axis < 2; axis++) {
        points.lo[axis] =
            (int)divide_up(max_int(0, square.lo[axis] - map->first[axis]), map->stride);
        points.size[axis] =
            (int)divide_up(max_int(0, square.lo[axis] + square.size[axis] - map->first[axis]),
                           map->stride) -
            points.lo[axis];
    }
    points = box_intersection(points, whole);
    int32_t offsets[MAX_BLOCK_PLACES];
    double ratios[MAX_BLOCK_PLACES];
    FOR_EACH_POINT (point, points)
        offsets[count++] =
            (int32_t)box_index(&window, (int[]){map->first[0] + map->stride * point[0],
                                                map->first[1] + map->stride * point[1], 0});
    copy_periodic(item_array(&searcher->item, MATCHED_COARSE).values, searcher->item.transform.size,
                  window, searcher->block.data);
    mixed_log_ratios(searcher, half, (Places){offsets, count}, taps, ratios);
    count = 0;
    FOR_EACH_POINT (point, points) {
        double centre[3] = {map->first[0] + map->stride * point[0],
                            map->first[1] + map->stride * point[1], 0};
        map->odds.values[box_index(&whole, point)] =
            (float)(ratios[count++] + log_prior_at(searcher, centre) + 2 * log(map->stride));
    }
}

static bool make_map(Searcher *searcher, Box region, bool crossed, Map *map) {
    const Setup *setup = searcher->references->setup;
    const Ball *ball = &searcher->references->coarse.ball;
    const int *corner = searcher->item.patch.corner;
    *map = (Map){{2, {1, 1, 1}, NULL}, .stride = ball->stride};
    int side = 2 * (int)ceil(setup->radius), window_side = side + 2 * (int)support_radius(setup);
    Box squares = box_of_size((int[]){1, 1, 1});
    for (int axis = 0; axis < 2; axis++) {
        int end = region.lo[axis] + region.size[axis];
        map->first[axis] = region.lo[axis] + wrap(-(corner[axis] + region.lo[axis]), map->stride);
        map->odds.size[axis] = (int)divide_up(max_int(0, end - map->first[axis]), map->stride);
        squares.lo[axis] = (corner[axis] + region.lo[axis]) / side;
        squares.size[axis] = (corner[axis] + end - 1) / side + 1 - squares.lo[axis];
    }
    Pool pool = {0};
    Places taps = {ball_offsets(ball, &pool, window_side), ball->count};
    bool ok = taps.offsets &&
              buffer_reserve(&searcher->map_values, 2 * volume_of(map->odds.size), sizeof(float)) &&
              buffer_reserve(&searcher->block, (size_t)window_side * window_side, sizeof(float));
    map->odds.values = searcher->map_values.data;
    if (ok)
        FOR_EACH_POINT (index, squares) {
            Box square = {{side * index[0] - corner[0], side * index[1] - corner[1], 0},
                          {side, side, 1}};
            map_square(searcher, map, square, searched_half(searcher, square.lo, crossed), taps);
        }
    pool_free(&pool);
    return ok;
}

/* With Gumbel noise on its log odds, a point tops its neighbourhood with a chance in proportion to
 * its odds. Plain maxima would make faint copies look stronger and rarer than they are. */
static bool draw_sites(Searcher *searcher, const Map *map) {
    Box whole = box_of_size(map->odds.size);
    Grid keys = map->odds;
    keys.values += volume_of(whole.size);
    FOR_EACH_POINT (point, whole) {
        size_t index = box_index(&whole, point);
        double uniform[4];
        keys.values[index] = map->odds.values[index];
        if (keys.values[index] < LEAST_LOG_ODDS - GUMBEL_REACH)
            continue;
        draw_at(searcher,
                (int[]){map->first[0] + map->stride * point[0],
                        map->first[1] + map->stride * point[1], 0},
                DRAW_SITE, uniform);
        keys.values[index] -= logf(-logf((float)fmin(uniform[0], 1 - 1e-7)));
    }
    return maxima_find(&searcher->sites, &keys, whole, LEAST_LOG_ODDS,
                       site_distance(searcher->references->setup) / map->stride);
}

double image_odds_elsewhere(const Searcher *searcher, const int pixel[3]) {
    const Setup *setup = searcher->references->setup;
    if (setup->model != MODEL_MTD)
        return -INFINITY;
    const Map *map = &searcher->map;
    int centre[3] = {(pixel[0] - map->first[0]) / map->stride,
                     (pixel[1] - map->first[1]) / map->stride, 0};
    double distance = site_distance(setup) / map->stride, mass = 0;
    Box whole = box_of_size(map->odds.size),
        near = box_intersection(
            whole, box_grown((Box){{centre[0], centre[1], 0}, {1, 1, 1}}, 2, (int)distance));
    float own = fmaxf(0, map->odds.values[box_index(&whole, centre)]);
    FOR_EACH_POINT (point, near) {
        int x = abs(point[0] - centre[0]), y = abs(point[1] - centre[1]);
        float relative = map->odds.values[box_index(&whole, point)] - own;
        if (relative > -20 && max_int(x, y) * map->stride > searcher->reach &&
            x * x + y * y <= square(distance))
            mass += expf(fminf(relative, 20));
    }
    return own + log(mass);
}

bool find_image_sites(Searcher *searcher, bool crossed) {
    const Setup *setup = searcher->references->setup;
    const int *size = searcher->item.patch.size;
    Box region = search_region(searcher);
    bool is_field = setup->model == MODEL_MTD;
    /* The shifts about the centre of a snug patch cover all of it. */
    if (!is_field && max_int(region.size[0], region.size[1]) <= 2 * searcher->reach + 1)
        return set_only_site(searcher, (int[]){size[0] / 2, size[1] / 2, 0});
    const Map *map = &searcher->map;
    if (!make_map(searcher, region, crossed, &searcher->map) ||
        !(is_field
              ? draw_sites(searcher, map)
              : set_only_site(searcher, maximum_of(&map->odds, box_of_size(map->odds.size)).pixel)))
        return false;
    for (int i = 0; i < searcher->sites.count; i++)
        for (int axis = 0; axis < 2; axis++) {
            int *coordinate = &maximum_at(&searcher->sites, i)->pixel[axis];
            *coordinate = map->first[axis] + map->stride * *coordinate;
        }
    return true;
}
