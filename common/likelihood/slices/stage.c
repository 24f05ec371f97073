#include "common/likelihood/slices/stage.h"

#include <gsl/gsl_errno.h>

static int widest_search(const SliceStage *stage) {
    return min_int(most_rings(&stage->lattice),
                   (int)lround(SEARCH_BAND * pow(stage->symmetry.order, SEARCH_POWER)));
}

static bool worker_init(SliceWorker *worker, SliceStage *stage) {
    const Lattice *lattice = &stage->lattice;
    Pool *pool = &stage->pool;
    int count = lattice->count_within[lattice->top_band];
    worker->search.lattice = lattice;
    worker->slice = (Matched){POOL_NEW(pool, float, count), POOL_NEW(pool, float, count), NULL};

    return particle_init(&worker->particle, pool, lattice, lattice->top_band, &stage->rings) &&
           !pool->failed && cutter_init(&worker->cutter, stage->setup, lattice, &stage->rings);
}

SliceStage *slice_stage_open(const Setup *setup, const Kernels *kernels, int threads) {
    gsl_set_error_handler_off();
    Pool pool = {0};
    SliceStage *stage = POOL_NEW(&pool, SliceStage, 1);
    SliceWorker *workers = POOL_NEW(&pool, SliceWorker, threads);
    if (pool.failed) {
        pool_free(&pool);
        return NULL;
    }
    stage->setup = setup;
    stage->threads = threads;
    stage->workers = workers;
    stage->pool = pool;
    stage->precision = by_shell_flat(1);
    stage->shares[0] = 1;
    bool ok = symmetry_make(&stage->symmetry, setup->symmetry) &&
              lattice_make(&stage->lattice, &stage->pool, setup->radius, kernels) &&
              rings_make(&stage->rings, &stage->pool, &stage->lattice, widest_search(stage));

    for (int i = 0; i < threads && ok; i++)
        ok = worker_init(&workers[i], stage);
    if (!ok)
        slice_stage_close(stage);
    return ok ? stage : NULL;
}

void slice_stage_close(SliceStage *stage) {
    for (SliceWorker *worker = stage->workers; worker < stage->workers + stage->threads; worker++) {
        cutter_free(&worker->cutter);
        grid_search_free(&worker->search);
    }
    for (int i = 0; i < MAX_MAPS; i++)
        views_free(&stage->views[i]);

    pool_free(&stage->pool);
}

static bool set_views(SliceStage *stage) {
    bool ok = true;
#pragma omp parallel for reduction(&& : ok) num_threads(stage->threads)
    for (int i = 0; i < map_count(stage); i++) {
        if (!map_is_used(stage, i))
            continue;
        Rotation turn = draw_rotation((Draw){stage->seed, DRAW_GRID, 0, i});
        ok = ok && views_set(&stage->views[i], &stage->lattice, &stage->symmetry, &stage->maps[i],
                             stage->search_band, &turn);
    }
    return ok || FAIL("out of memory for the views");
}

/* Widens the band to the last shell that is useful. */
static ByShell gain_of_halves(const Lattice *lattice, const Average *average, int *band) {
    int side = average->signal.size[0];
    ByShell gain = {0};
    for (int shell = 0; shell <= lattice->top_band; shell++) {
        gain.at[shell] = fmax(0, average->correlation[min_int(
                                     side / 2, (int)lround((double)shell * side / lattice->box))]);
        *band = gain.at[shell] > USEFUL_CORRELATION ? max_int(*band, shell) : *band;
    }
    return gain;
}

bool stage_take_averages(SliceStage *stage, const Average *averages) {
    const Lattice *lattice = &stage->lattice;
    const Priors *parameters = &averages->priors;
    int band = 2;
    ByShell gains[MAX_CLASSES_3D];
    int classes = class_count(stage->setup);
    double total = 0;
    for (int index = 0; index < classes; index++)
        total += averages[index].share;
    for (int index = 0; index < classes; index++)
        stage->shares[index] = averages[index].share / total;
    for (int index = 0; index < classes; index++)
        gains[index] = gain_of_halves(lattice, &averages[index], &band);
    for (int shell = 0; shell <= MAX_BAND; shell++) {
        double frequency = (double)shell / lattice->box;
        stage->precision.at[shell] = 1 / (spectrum_at(&parameters->noise, ring_of(frequency)) *
                                          square(setup_whitening_at(stage->setup, frequency)));
    }
    stage->prior = (PosePrior){parameters->shift_variance, parameters->contrast_variance};
    stage->map_band = band;
    stage->search_band = min_int(band, stage->rings.ring_count);
    bool ok = true;
    for (int reference = 0; reference < map_count(stage) && ok; reference++) {
        HalfCube *map = &stage->maps[reference];
        *map = half_cube_shape(3, lattice_reach(lattice, band));
        map->values = pool_alloc_hot(&stage->pool, cube_points(map), MAP_CHANNELS * sizeof(float));
        ok = map->values &&
             slices_of_map(lattice, &averages[reference / HALVES].halves[reference % HALVES],
                           &gains[reference / HALVES], map);
    }
    return ok && set_views(stage);
}
