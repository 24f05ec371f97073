#include "common/likelihood/placement/scan.h"

#include "common/core/base/stop.h"
#include "common/core/pose/likelihood.h"

/* One cut serves this many places along each axis. More would move a copy's rim out of its box. */
enum { PLACES_PER_CUT = 4 };
/* A site must have these log odds, with its noise. */
#define LEAST_LOG_ODDS (-4.0)
/* Places that far lower still are left without noise, which could seldom raise them. */
#define GUMBEL_REACH 7.0

static void place_of(const Scan *scan, const ItemHead *head, const double point[3],
                     double place[3]) {
    for (int axis = 0; axis < 3; axis++)
        place[axis] = scan->step * (scan->first[axis] + point[axis]) - head->corner[axis];
}

int half_at_place(const ItemHead *head, const double place[3]) {
    return half_on_chessboard(head->board,
                              (double[]){head->corner[0] + place[0], head->corner[1] + place[1],
                                         head->corner[2] + place[2]});
}

static bool scan_block(Scan *scan, const ScanRequest *request, Box block, bool is_started[HALVES]) {
    const Tables *tables = scan->matcher.tables;
    const Lattice *lattice = tables->model->lattice;
    const ItemHead *head = &scan->matcher.item->head;
    Box whole = box_of_size(scan->odds.size), points = box_intersection(block, whole);
    double centre[3];
    place_of(scan, head,
             (double[]){block.lo[0] + (block.size[0] - 1) / 2.0,
                        block.lo[1] + (block.size[1] - 1) / 2.0,
                        block.lo[2] + (block.size[2] - 1) / 2.0},
             centre);
    int half = (request->is_field ? half_at_place(head, centre) : head->half) ^ request->is_crossed,
        count = 0;
    const Cut *cut = &scan->room.cut;
    if (stop_requested() || !matcher_cut(&scan->matcher, &scan->room, centre, false) ||
        !(is_started[half] ||
          (is_started[half] =
               grid_start(&scan->sums[half], level_views(tables->screen, tables->model, half), cut,
                          request->contrast_variance))))
        return false;
    if (request->is_negated)
        cut_negate(lattice, cut);
    Shift shifts[MOST_SHIFTS];
    float log_odds[MOST_SHIFTS];
    double log_cell = lattice->dim * log(scan->step);
    FOR_EACH_POINT (point, points) {
        place_of(scan, head, (double[]){point[0], point[1], point[2]}, shifts[count].centre);
        shifts[count].log_prior =
            log_cell + shift_log_density(request->prior, shifts[count].centre);
        count++;
    }
    if (!grid_sum_each(&scan->sums[half], cut, shifts, count, log_odds))
        return false;
    count = 0;
    FOR_EACH_POINT (point, points)
        scan->odds.values[box_index(&whole, point)] = log_odds[count++];
    return true;
}

bool scan_item(Scan *scan, const Tables *tables, const Item *item, ScanRequest request) {
    const DiscBasis *basis = &tables->screen->basis;
    int dim = basis->lattice->dim;
    scan->step = basis->shift_step;
    scan->odds = (Grid){dim, {1, 1, 1}, NULL};
    Box blocks = box_of_size(scan->odds.size);
    for (int axis = 0; axis < dim; axis++) {
        int start = item->head.corner[axis] + request.region.lo[axis],
            last = (int)floor((start + request.region.size[axis] - 1) / scan->step + 0.5);
        scan->first[axis] = (int)floor(start / scan->step + 0.5);
        scan->odds.size[axis] = max_int(1, last + 1 - scan->first[axis]);
        blocks.lo[axis] = scan->first[axis] / PLACES_PER_CUT;
        blocks.size[axis] =
            (scan->first[axis] + scan->odds.size[axis] - 1) / PLACES_PER_CUT + 1 - blocks.lo[axis];
    }
    if (!buffer_reserve(&scan->values, 2 * volume_of(scan->odds.size), sizeof(float)) ||
        !matcher_take(&scan->matcher, tables, item, basis->band + LEAKED_SHELLS))
        return false;
    scan->odds.values = scan->values.data;
    bool is_started[HALVES] = {false};
    FOR_EACH_POINT (index, blocks) {
        Box block = box_of_size((int[]){1, 1, 1});
        for (int axis = 0; axis < dim; axis++) {
            block.lo[axis] = PLACES_PER_CUT * index[axis] - scan->first[axis];
            block.size[axis] = PLACES_PER_CUT;
        }
        if (!scan_block(scan, &request, block, is_started))
            return false;
    }
    return true;
}

/* The numbers of a place fit into 21 bits each, and the round joins the seed. */
static Draw draw_at(const Scan *scan, const int point[3], Draw draw) {
    draw.seed += (uint64_t)draw.place << 32;
    draw.place = 0;
    for (int axis = 0; axis < 3; axis++)
        draw.place = draw.place << 21 ^ (scan->first[axis] + point[axis]);
    return draw;
}

bool scan_draw_sites(Scan *scan, double distance, Draw draw) {
    Box whole = box_of_size(scan->odds.size);
    Grid keys = scan->odds;
    keys.values += volume_of(whole.size);
    draw.purpose = DRAW_SITE;
    FOR_EACH_POINT (point, whole) {
        size_t index = box_index(&whole, point);
        double uniform[4];
        keys.values[index] = scan->odds.values[index];
        if (distance > 0 && keys.values[index] < LEAST_LOG_ODDS - GUMBEL_REACH)
            continue;
        draw_uniform(draw_at(scan, point, draw), uniform);
        keys.values[index] -= logf(-logf((float)fmin(uniform[0], 1 - 1e-7)));
    }
    if (distance > 0)
        return maxima_find(&scan->maxima, &keys, whole, LEAST_LOG_ODDS, distance / scan->step);
    if (!buffer_reserve(&scan->maxima.list, 1, sizeof(Maximum)))
        return false;
    scan->maxima.count = 1;
    *maximum_at(&scan->maxima, 0) = maximum_of(&keys, whole);
    return true;
}

void scan_site(const Scan *scan, const Item *item, int index, double place[3]) {
    const int *point = maximum_at(&scan->maxima, index)->pixel;
    place_of(scan, &item->head, (double[]){point[0], point[1], point[2]}, place);
}

Draw scan_site_draw(const Scan *scan, int index, Draw draw) {
    return draw_at(scan, maximum_at(&scan->maxima, index)->pixel, draw);
}

double scan_odds_around(const Scan *scan, int index, double nearest, double farthest) {
    const int *site = maximum_at(&scan->maxima, index)->pixel;
    Box whole = box_of_size(scan->odds.size),
        near = box_intersection(whole, box_grown((Box){{site[0], site[1], site[2]}, {1, 1, 1}},
                                                 scan->odds.dim,
                                                 (int)fmin(MAX_SIDE, farthest / scan->step)));
    float own = scan->odds.values[box_index(&whole, site)], total = 0;
    FOR_EACH_POINT (point, near) {
        float relative = scan->odds.values[box_index(&whole, point)] - own;
        double distance =
            relative > -20 ? scan->step * point_norm((int[]){point[0] - site[0], point[1] - site[1],
                                                             point[2] - site[2]})
                           : 0;
        if (distance > nearest && distance <= farthest)
            total += expf(fminf(relative, 20));
    }
    return own + logf(total);
}
