#include "common/likelihood/placement/worker.h"

bool worker_init(ItemWorker *worker, Pool *pool, const Lattice *lattice, const Tables *tables,
                 int classes) {
    int count = whole_runs(lattice->ends[MAX_BAND]);
    Setup setup = *lattice->setup;
    setup.classes = classes;
    worker->tables = worker->posterior.tables = tables;
    worker->gradient.slice = (Slice){POOL_NEW(pool, float, count), POOL_NEW(pool, float, count)};
    worker->gradient.tallies = aligned_tallies_new(pool, &setup);
    return !pool->failed;
}

static void free_room(WeighingRoom *room) {
    cut_room_free(&room->cut);
    for (int half = 0; half < HALVES; half++)
        grid_sum_free(&room->sums[half]);
}

void worker_free(ItemWorker *worker) {
    Scan *scan = &worker->scan;
    for (int half = 0; half < HALVES; half++)
        pool_free(&worker->gradient.views[half].room.pool);
    free_room(&scan->room);
    for (int i = 0; i < scan->spare_count; i++)
        free_room(&scan->spare_rooms[i]);
    pool_free(&scan->pool);
    buffer_free(&scan->values);
    buffer_free(&scan->maxima.list);
    matcher_release(&scan->matcher);
    matcher_release(&worker->matcher);
    cut_room_free(&worker->room);
    posterior_free(&worker->posterior);
    buffer_free(&worker->item.spectrum);
    transform_free(&worker->item.unpadded);
    buffer_free(&worker->gas.room);
    buffer_free(&worker->sites);
    buffer_free(&worker->samples);
    buffer_free(&worker->cells);
}

int band_for_query(const Tables *tables, Query query) {
    return min_int(tables->model->lattice->top_band,
                   max_int(query.band, tables->search.basis.band + LEAKED_SHELLS));
}
