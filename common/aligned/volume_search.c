/* The radial part of the reference finds the sites. At each, a few thousand rotations are scored at
 * a low resolution, the best are climbed, and one of the summits is drawn by its weight. */
#include "common/aligned/search.h"

#include <string.h>

enum { SHIFTS = 27, COARSE_CLIMBS = 10, FINE_CLIMBS = 3 };
/* In standard deviations of the radial score, and as a share of a typical copy's. */
#define LEAST_SIGNIFICANCE 2.5
#define LEAST_SHARE 0.2
/* In radians: starts nearer than this would climb to the same summit. */
#define START_DISTANCE 0.4

typedef struct {
    Grid coarse_window;
    Places taps;
    int32_t offsets[SHIFTS];
    int shifts[SHIFTS][3];
    float *ratios;  /* the best log ratio of each rotation */
    uint8_t *which; /* and the shift that gave it */
} Tables;

static bool prepare(Searcher *searcher) {
    const Resolution *coarse = &searcher->references->coarse;
    Pool *pool = &searcher->pool;
    Tables *tables = searcher->tables = POOL_NEW(pool, Tables, 1);
    if (!tables || !grid_new_cube(&tables->coarse_window, pool, 3, searcher->window.size[0]))
        return false;
    Box near = box_around_origin(3, 1), window = grid_centred_box(&tables->coarse_window);
    FOR_EACH_POINT (point, near) {
        size_t index = box_index(&near, point);
        for (int axis = 0; axis < 3; axis++)
            tables->shifts[index][axis] = point[axis] * (int)lround(0.6 * coarse->ball.stride);
        tables->offsets[index] = (int32_t)box_index(&window, tables->shifts[index]);
    }
    tables->taps = (Places){ball_offsets(&coarse->ball, pool, window.size[0]), coarse->ball.count};
    tables->ratios = POOL_NEW(pool, float, coarse->most_rotations);
    tables->which = POOL_NEW(pool, uint8_t, coarse->most_rotations);
    return !pool->failed;
}

static bool find_sites(Searcher *searcher, bool crossed) {
    (void)crossed; /* the radial part is that of both references */
    const Setup *setup = searcher->references->setup;
    Grid radial = item_array(&searcher->item, MATCHED_RADIAL);
    Box region = search_region(searcher);
    if (setup->model == MODEL_MTD) {
        double energy =
            searcher->references->radial_energy *
            (wedge_is_set(setup->wedge) ? (setup->wedge.high - setup->wedge.low) / 180 : 1);
        return maxima_find(&searcher->sites, &radial, region,
                           fmax(LEAST_SIGNIFICANCE * sqrt(energy), LEAST_SHARE * energy),
                           site_distance(setup));
    }
    Box whole = box_of_size(radial.size);
    Maximum best = {.height = -INFINITY};
    FOR_EACH_POINT (pixel, region) {
        float height = radial.values[box_index(&whole, pixel)] +
                       (float)log_prior_at(searcher, (double[]){pixel[0], pixel[1], pixel[2]});
        if (height > best.height)
            best = (Maximum){{pixel[0], pixel[1], pixel[2]}, height};
    }
    return set_only_site(searcher, best.pixel);
}

static void score_rotations(const Searcher *searcher, const Match *match, int half,
                            const Tables *tables) {
    const Resolution *coarse = &searcher->references->coarse;
    const Turned *turned = &coarse->turned[half];
    double variance = match->contrast_variance;
    Strip scores[SHIFTS];
    for (int first = 0; first < coarse->rotation_count; first += STRIP) {
        match->kernels->correlate(
            tables->coarse_window.values, (Places){tables->offsets, SHIFTS}, tables->taps,
            turned->values + (ptrdiff_t)(first / STRIP) * tables->taps.count, scores, false);
        Strip top = scores[0];
        int which[STRIP] = {0};
        for (int shift = 1; shift < SHIFTS; shift++)
#pragma omp simd
            for (int lane = 0; lane < STRIP; lane++) {
                bool higher = scores[shift].lane[lane] > top.lane[lane];
                which[lane] = higher ? shift : which[lane];
                top.lane[lane] = higher ? scores[shift].lane[lane] : top.lane[lane];
            }
        for (int lane = 0; lane < STRIP; lane++) {
            /* The log ratio, less its terms that hardly change. */
            double score = top.lane[lane], energy = match->energy + turned->excess[first + lane];
            tables->ratios[first + lane] =
                (float)((score * (2 + variance * fabs(score)) - energy) / (1 + variance * energy));
            tables->which[first + lane] = (uint8_t)which[lane];
        }
    }
}

/* The best rotation left, far from the earlier starts. */
static Pose next_start(const Resolution *coarse, const Tables *tables, const Pose *earlier,
                       int count) {
    for (;;) {
        int top = 0;
        for (int index = 1; index < coarse->rotation_count; index++)
            top = tables->ratios[index] > tables->ratios[top] ? index : top;
        const int *shift = tables->shifts[tables->which[top]];
        Pose start = {coarse->rotations[top], {shift[0], shift[1], shift[2]}};
        bool is_new = true, is_last = !(tables->ratios[top] > -INFINITY);
        tables->ratios[top] = -INFINITY;
        for (int i = 0; i < count; i++)
            is_new &= pose_distance(&(Pose){start.rotation, {0}}, &(Pose){earlier[i].rotation, {0}},
                                    1) > START_DISTANCE;
        if (is_new || is_last)
            return start;
    }
}

/* Keeps the fits in falling order, and only the better of two on one summit. */
static int insert_fit(Fit *fits, int count, Fit fit, const Ball *ball) {
    int place = count;
    for (int i = 0; i < count && place == count; i++)
        if (pose_distance(&fits[i].pose, &fit.pose, ball->radius) < ball->stride)
            place = i;
    if (place < count && !(fit.log_ratio > fits[place].log_ratio))
        return count;
    count += place == count;
    for (; place > 0 && fit.log_ratio > fits[place - 1].log_ratio; place--)
        fits[place] = fits[place - 1];
    fits[place] = fit;
    return count;
}

static int climb_coarse(const Searcher *searcher, const Site *site, Fit fits[COARSE_CLIMBS]) {
    Tables *tables = searcher->tables;
    const Resolution *coarse = &searcher->references->coarse;
    Match match = searcher_match(searcher, coarse, site, &tables->coarse_window);
    item_window(&searcher->item, MATCHED_COARSE, site->pixel, &tables->coarse_window);
    score_rotations(searcher, &match, site->half, tables);
    Pose starts[COARSE_CLIMBS];
    int count = 0;
    for (int i = 0; i < COARSE_CLIMBS; i++) {
        starts[i] = next_start(coarse, tables, starts, i);
        count = insert_fit(fits, count, match_climb(&match, &starts[i], 0.1), &coarse->ball);
    }
    return count;
}

static Finding examine(Searcher *searcher, const Site *site) {
    const Resolution *fine = &searcher->references->fine;
    Fit rough[COARSE_CLIMBS], fits[FINE_CLIMBS];
    int rough_count = climb_coarse(searcher, site, rough), count = 0;
    Match match = searcher_match(searcher, fine, site, &searcher->window);
    item_window(&searcher->item, MATCHED_FINE, site->pixel, &searcher->window);
    /* The finer detail can overturn a lead of about its own energy's root, and in a near symmetry
     * more. */
    double detail =
        fmax(0, match.energy - template_energy(&searcher->references->coarse.template[site->half],
                                               &searcher -> item.weight));
    double doubt = 4 + sqrt(detail);
    for (int i = 0; i < min_int(rough_count, FINE_CLIMBS) &&
                    !(i > 0 && rough[i].log_ratio < rough[0].log_ratio - doubt);
         i++)
        count = insert_fit(fits, count, match_climb(&match, &rough[i].pose, 0.1), &fine->ball);
    Finding finding = {.log_odds = -INFINITY, .best = fits[0].pose};
    double masses[FINE_CLIMBS] = {0}, left = site->uniform[1];
    for (int i = 0; i < count; i++) {
        const double *shift = fits[i].pose.centre;
        masses[i] =
            match_log_mass(&match, &fits[i]) +
            log_prior_at(searcher, (double[]){site->pixel[0] + shift[0], site->pixel[1] + shift[1],
                                              site->pixel[2] + shift[2]});
        finding.log_odds = log_add(finding.log_odds, masses[i]);
    }
    int drawn = 0;
    while (drawn + 1 < count && (left -= exp(masses[drawn] - finding.log_odds)) > 0)
        drawn++;
    conclude_finding(searcher, site, &fits[drawn], -INFINITY, &finding);
    return finding;
}

const SearchOperations volume_search = {prepare, find_sites, examine, NULL, NULL};
