#include "common/likelihood/optimise/expectation.h"

#include "common/core/base/stop.h"
#include "common/likelihood/model/cubes.h"
#include "common/likelihood/placement/placement.h"

#include <omp.h>
#include <string.h>

/* A thread takes a chunk of patches at a time, and a wave of chunks is done before their slices are
 * inserted. Those of a wave take about this many bytes. Chunks are added up in turn, which would
 * cost too much for smaller ones. */
enum { CHUNKS_PER_WAVE = 64, LEAST_IN_CHUNK = 4 };
#define WAVE_BYTES 16e6

bool statistics_init(Statistics *statistics, const Lattice *lattice, int classes) {
    Setup setup = *lattice->setup;
    setup.classes = classes;
    *statistics = (Statistics){0};
    return (statistics->tallies = aligned_tallies_new(&statistics->pool, &setup)) != NULL;
}

bool statistics_clear(Statistics *statistics, const Lattice *lattice, int band) {
    bool is_same = band == statistics->band;
    aligned_sums_clear(statistics->tallies);
    if (!is_same && band)
        pool_free(&statistics->cube_pool);
    for (HalfCube *cube = statistics->residuals;
         cube < statistics->residuals + (ptrdiff_t)HALVES * statistics->tallies->classes && band;
         cube++)
        if (is_same) {
            memset(cube->values, 0, SUM_CHANNELS * cube_points(cube) * sizeof(float));
        } else {
            *cube = cube_for_band(lattice, band);
            cube->values = pool_alloc_hot(&statistics->cube_pool, cube_points(cube),
                                          SUM_CHANNELS * sizeof(float));
        }
    statistics->band = band ? band : statistics->band;
    return !statistics->cube_pool.failed;
}

void statistics_release_cubes(Statistics *statistics) {
    pool_free(&statistics->cube_pool);
    statistics->band = 0;
}

void statistics_free(Statistics *statistics) {
    pool_free(&statistics->pool);
    pool_free(&statistics->cube_pool);
}

Expectation *expectation_new(const Lattice *lattice, int classes, int threads) {
    Pool pool = {0};
    Expectation *expectation = POOL_NEW(&pool, Expectation, 1);
    ItemWorker *workers = POOL_NEW(&pool, ItemWorker, threads);
    for (int i = 0; i < threads && !pool.failed; i++)
        if (!worker_init(&workers[i], &pool, lattice, &expectation->tables, classes))
            break;
    if (pool.failed) {
        pool_free(&pool);
        return NULL;
    }
    expectation->lattice = lattice;
    expectation->classes = classes;
    expectation->threads = threads;
    expectation->workers = workers;
    expectation->pool = pool;
    return expectation;
}

void expectation_delete(Expectation *expectation) {
    if (!expectation)
        return;
    for (int i = 0; i < expectation->threads; i++)
        worker_free(&expectation->workers[i]);
    for (int i = 0; i < MOST_IN_WAVE; i++) {
        insertions_free(&expectation->lists[i]);
        buffer_free(&expectation->outcomes[i].copies.list);
    }
    for (int half = 0; half < HALVES; half++)
        pool_free(&expectation->views[half].room.pool);
    tables_free(&expectation->tables);
    pool_free(&expectation->pool);
}

bool expectation_use(Expectation *expectation, const Model *model, uint64_t seed, uint64_t round) {
    return tables_set(&expectation->tables, model, (Draw){seed, DRAW_GRID, (int64_t)round, 0},
                      expectation->threads);
}

static bool expect_item(ItemWorker *worker, const Items *items, int64_t index, Query query,
                        Outcome *outcome) {
    bool is_there = true;
    outcome->log_ratio = outcome->copies.count = 0;
    outcome->class_index = JUNK;
    return !stop_requested() && items->fetch(items->context, index, worker, &query, &is_there) &&
           (!is_there || (worker->tables->model->lattice->setup->model == MODEL_MTD
                              ? expect_in_field
                              : expect_in_patch)(worker, query, outcome));
}

static bool collect(Expectation *expectation, ItemWorker *worker, Statistics *statistics) {
    const Tables *tables = &expectation->tables;
    aligned_sums_add(statistics->tallies, worker->gradient.tallies);
    aligned_sums_clear(worker->gradient.tallies);
    bool ok = true;
    for (int half = 0; half < HALVES && ok; half++)
        ok = view_sums_take(&expectation->views[half], &worker->gradient.views[half],
                            level_views(&tables->search, tables->model, half));
    return ok;
}

typedef struct {
    int64_t first;
    int count, chunk; /* in items */
} Wave;

static bool run_chunk(Expectation *expectation, ItemWorker *worker, const Items *items, Wave wave,
                      int index, Query query) {
    worker->gradient.band = query.band;
    worker->gradient.insertions = &expectation->lists[index];
    bool ok = true;
    for (int i = index * wave.chunk; i < min_int(wave.count, (index + 1) * wave.chunk) && ok; i++)
        ok = expect_item(worker, items, wave.first + i, query, &expectation->outcomes[i]);
    return ok;
}

static bool run_wave(Expectation *expectation, const Items *items, Wave wave, Query query,
                     Statistics *statistics) {
    TeamFailure failure = {0};
    int chunks = (int)divide_up(wave.count, wave.chunk);
    ItemWorker *workers = expectation->workers;
    /* A step may be one field, which then leaves the threads to share its places. */
    if (chunks == 1) {
        team_check(&failure, run_chunk(expectation, workers, items, wave, 0, query) &&
                                 collect(expectation, workers, statistics));
    } else {
#pragma omp parallel for ordered schedule(dynamic) num_threads(expectation->threads)
        for (int index = 0; index < chunks; index++) {
            ItemWorker *worker = &workers[omp_get_thread_num()];
            bool ok = run_chunk(expectation, worker, items, wave, index, query);
#pragma omp ordered
            team_check(&failure, ok && collect(expectation, worker, statistics));
        }
    }
    if (!team_succeeded(&failure))
        return stop_requested() ? FAIL("interrupted") : false;
    if (query.adds)
        insertions_apply(expectation->lattice, expectation->lists, chunks, statistics->residuals,
                         HALVES * expectation->tables.model->classes, expectation->threads);
    for (int i = 0; i < wave.count && items->take; i++)
        if (!items->take(items->context, wave.first + i, &expectation->outcomes[i]))
            return false;
    return true;
}

bool expect(Expectation *expectation, Items items, Query query, Statistics *statistics) {
    const Lattice *lattice = expectation->lattice;
    double bytes = SUM_CHANNELS * sizeof(float) * (double)lattice->ends[query.band];
    bool are_fields = lattice->setup->model == MODEL_MTD;
    int room = (int)fmax(CHUNKS_PER_WAVE, fmin(MOST_IN_WAVE, WAVE_BYTES / bytes)),
        wave = are_fields
                   ? min_int(MOST_IN_WAVE, expectation->threads)
                   : (int)divide_up(items.count, divide_up(items.count, room) + !items.count),
        chunk = are_fields ? 1 : max_int(LEAST_IN_CHUNK, (int)divide_up(wave, CHUNKS_PER_WAVE));
    for (int64_t first = 0; first < items.count; first += wave)
        if (!run_wave(expectation, &items,
                      (Wave){first, (int)min_int64(wave, items.count - first), chunk}, query,
                      statistics))
            return false;
    return true;
}

static bool insert_views(Expectation *expectation, int half, Statistics *statistics) {
    const Tables *tables = &expectation->tables;
    const Views *views = level_views(&tables->search, tables->model, half);
    ViewSums *sums = &expectation->views[half];
    bool ok = true;
    for (int first = 0; first < views->panels && sums->count && ok; first += CHUNKS_PER_WAVE) {
        int count = min_int(CHUNKS_PER_WAVE, views->panels - first);
#pragma omp parallel for reduction(&& : ok) num_threads(expectation->threads) if (count > 1)
        for (int i = 0; i < count; i++)
            ok = ok && view_sums_list(sums, views, half, first + i,
                                      &tables->rooms[omp_get_thread_num()], &expectation->lists[i]);
        insertions_apply(expectation->lattice, expectation->lists, count, statistics->residuals,
                         HALVES * tables->model->classes, expectation->threads);
    }
    if (sums->count)
        view_sums_tally(sums, views, half, statistics->tallies);
    sums->count = 0;
    return ok || FAIL("out of memory for the views");
}

bool expectation_close(Expectation *expectation, Statistics *statistics) {
    if (!insert_views(expectation, 0, statistics) || !insert_views(expectation, 1, statistics))
        return false;
#pragma omp parallel for schedule(dynamic) num_threads(expectation->threads)
    for (int reference = 0; reference < HALVES * expectation->tables.model->classes; reference++)
        cube_symmetrise(&expectation->lattice->symmetry, &statistics->residuals[reference]);
    return !arrays_not_finite(&statistics->tallies->arrays) ||
           FAIL("the sums overflow, because the values are too large or too small; scale the data "
                "to about 1");
}
