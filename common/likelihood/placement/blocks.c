#include "common/likelihood/placement/blocks.h"

#include "common/core/base/stop.h"
#include "common/core/base/team.h"

#include <omp.h>

/* One cut serves this many places along each axis. More would move a copy's rim out of its box. */
enum { PLACES_PER_CUT = 4 };

Box all_blocks(const Scan *scan) {
    Box blocks = box_of_size((int[]){1, 1, 1});
    for (int axis = 0; axis < scan->odds.dim; axis++) {
        blocks.lo[axis] = scan->first[axis] / PLACES_PER_CUT;
        blocks.size[axis] =
            (scan->first[axis] + scan->odds.size[axis] - 1) / PLACES_PER_CUT + 1 - blocks.lo[axis];
    }
    return blocks;
}

Box block_at(const Scan *scan, const int index[3]) {
    Box block = box_of_size((int[]){1, 1, 1});
    for (int axis = 0; axis < scan->odds.dim; axis++) {
        block.lo[axis] = PLACES_PER_CUT * index[axis] - scan->first[axis];
        block.size[axis] = PLACES_PER_CUT;
    }
    return block;
}

/* Gives the half, or -1 for a failure. */
static int cut_block(Weigher *weigher, Box block) {
    const ScanRequest *request = weigher->request;
    const Model *model = weigher->matcher->tables->model;
    const ItemHead *head = &weigher->matcher->item->head;
    double centre[3];
    scan_place_between(weigher->scan,
                       (double[]){block.lo[0] + (block.size[0] - 1) / 2.0,
                                  block.lo[1] + (block.size[1] - 1) / 2.0,
                                  block.lo[2] + (block.size[2] - 1) / 2.0},
                       centre);
    int half = (request->is_field ? half_at_place(head, centre) : head->half) ^ request->is_crossed;
    const Cut *cut = &weigher->room->cut;
    if (stop_requested()) {
        failure_set("interrupted");
        return -1;
    }
    if (!matcher_cut(weigher->matcher, weigher->room, centre, false) ||
        (!weigher->is_started[half] &&
         !grid_start(&weigher->sums[half], level_views(weigher->level, model, half), cut,
                     request->contrast_variance)))
        return -1;
    weigher->is_started[half] = true;
    if (request->is_negated)
        cut_negate(model->lattice, cut);
    cut_raise(weigher->matcher, cut);
    return half;
}

bool block_weigh(Weigher *weigher, Box block) {
    int half = cut_block(weigher, block);
    return half >= 0 && grid_sum_each(&weigher->sums[half], &weigher->room->cut, weigher->shifts,
                                      weigher->count, weigher->log_odds);
}

bool block_add(Weigher *weigher, Box block, Gradient *gradient) {
    double factors[MAX_CLASSES];
    for (int index = 0; index < weigher->matcher->tables->model->classes; index++)
        factors[index] = 1;
    int half = cut_block(weigher, block);
    return half >= 0 &&
           grid_sum_all(&weigher->sums[half], &weigher->room->cut, weigher->shifts,
                        weigher->count) &&
           grid_add(&weigher->sums[half], 0, factors, &gradient->views[half]);
}

/* The cuts of a field all have one W, so it does not matter with which a weigher starts. */
bool blocks_run(Weigher weigher, size_t count, BlockTask *task, void *context) {
    Scan *scan = weigher.scan;
    int threads = weigher.request->is_field ? team_idle() : 1;
    if (threads > 1 && !scan->spare_rooms) {
        if (!(scan->spare_rooms = POOL_NEW(&scan->pool, WeighingRoom, (threads - 1))))
            return false;
        scan->spare_count = threads - 1;
    }
    TeamFailure failure = {0};
#pragma omp parallel firstprivate(weigher) num_threads(threads)
    {
        int thread = omp_get_thread_num();
        if (thread) {
            weigher.room = &scan->spare_rooms[thread - 1].cut;
            weigher.sums = scan->spare_rooms[thread - 1].sums;
        }
        bool ok = true;
#pragma omp for schedule(static, 1)
        for (size_t index = 0; index < count; index++)
            ok = ok && task(&weigher, index, context);
        team_check(&failure, ok);
    }
    return team_succeeded(&failure);
}
