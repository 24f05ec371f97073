#include "common/likelihood/placement/blocks.h"

#include "common/core/pose/likelihood.h"

/* Places that far below the least odds are left without noise, which could seldom raise them. */
#define GUMBEL_REACH 7.0
/* In radii: a wrong rotation, which a scan may prefer, fits best this far from the true centre. */
#define WRONG_CENTRE 0.25

void scan_place_between(const Scan *scan, const double point[3], double place[3]) {
    for (int axis = 0; axis < 3; axis++)
        place[axis] =
            scan->step * (scan->first[axis] + point[axis]) - scan->matcher.item->head.corner[axis];
}

void scan_place(const Scan *scan, const int point[3], double place[3]) {
    scan_place_between(scan, (double[]){point[0], point[1], point[2]}, place);
}

int half_at_place(const ItemHead *head, const double place[3]) {
    return half_on_chessboard(head->board,
                              (double[]){head->corner[0] + place[0], head->corner[1] + place[1],
                                         head->corner[2] + place[2]});
}

static bool scan_block(Weigher *weigher, size_t index, void *unused) {
    (void)unused;
    Scan *scan = weigher->scan;
    Box blocks = all_blocks(scan);
    int number[3];
    box_point(&blocks, index, number);
    Box block = block_at(scan, number);
    Box whole = box_of_size(scan->odds.size), points = box_intersection(block, whole);
    double log_cell = scan->odds.dim * log(scan->step);
    weigher->count = 0;
    FOR_EACH_POINT (point, points) {
        Shift *shift = &weigher->shifts[weigher->count++];
        scan_place(scan, point, shift->centre);
        shift->log_prior =
            weigher->request->prior
                ? log_cell + shift_log_density(weigher->request->prior, shift->centre)
                : 0;
    }
    if (!block_weigh(weigher, block))
        return false;
    const float *log_odds = weigher->log_odds;
    FOR_EACH_POINT (point, points)
        scan->odds.values[box_index(&whole, point)] = *log_odds++;
    return true;
}

bool scan_item(Scan *scan, const Tables *tables, const Item *item, ScanRequest request) {
    const DiscBasis *basis = &tables->screen->basis;
    int dim = basis->lattice->dim;
    scan->step = basis->shift_step;
    scan->odds = (Grid){dim, {1, 1, 1}, NULL};

    for (int axis = 0; axis < dim; axis++) {
        int start = item->head.corner[axis] + request.region.lo[axis],
            last = (int)floor((start + request.region.size[axis] - 1) / scan->step + 0.5);
        scan->first[axis] = (int)floor(start / scan->step + 0.5);
        scan->odds.size[axis] = max_int(1, last + 1 - scan->first[axis]);
    }
    if (!buffer_reserve(&scan->values, 2 * volume_of(scan->odds.size), sizeof(float)) ||
        !matcher_take(&scan->matcher, tables, item, basis->band + LEAKED_SHELLS))
        return false;
    scan->odds.values = scan->values.data;
    Weigher weigher = {scan,           &request,        tables->screen,
                       &scan->matcher, &scan->room.cut, scan->room.sums,
                       .count = 0};
    return blocks_run(weigher, volume_of(all_blocks(scan).size), scan_block, NULL);
}

/* The numbers of a place fit into 21 bits each, and the round joins the seed. */
Draw scan_draw_at(const Scan *scan, const int point[3], Draw draw) {
    draw.seed += (uint64_t)draw.place << 32;
    draw.place = 0;
    for (int axis = 0; axis < 3; axis++)
        draw.place = draw.place << 21 ^ (scan->first[axis] + point[axis]);
    return draw;
}

double scan_site_reach(const Scan *scan, double radius) {
    return WRONG_CENTRE * radius + scan->step * sqrt(scan->odds.dim) / 2;
}

Grid scan_spare_grid(const Scan *scan) {
    Grid spare = scan->odds;
    spare.values += volume_of(spare.size);
    return spare;
}

bool scan_draw_sites(Scan *scan, double distance, double least, Draw draw) {
    Box whole = box_of_size(scan->odds.size);
    Grid keys = scan_spare_grid(scan);
    draw.purpose = DRAW_SITE;
    FOR_EACH_POINT (point, whole) {
        size_t index = box_index(&whole, point);
        double uniform[4];
        keys.values[index] = scan->odds.values[index];
        if (distance > 0 && keys.values[index] < least - GUMBEL_REACH)
            continue;
        draw_uniform(scan_draw_at(scan, point, draw), uniform);
        keys.values[index] -= logf(-logf((float)fmin(uniform[0], 1 - 1e-7)));
    }
    if (distance > 0)
        return maxima_find(&scan->maxima, &keys, whole, least, distance / scan->step);
    if (!buffer_reserve(&scan->maxima.list, 1, sizeof(Maximum)))
        return false;
    scan->maxima.count = 1;
    *maximum_at(&scan->maxima, 0) = maximum_of(&keys, whole);
    return true;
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
