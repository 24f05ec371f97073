/* Prints the name of each hot kernel of the likelihood and its flop/s on one thread, for
 * projections at R 12. A flop is a product or a sum in the kernel's formula: exponentials, phases
 * and addresses take time but are not counted. */
#include "common/core/transfer/transform.h"
#include "common/likelihood/marginal/grid_sum.h"
#include "tests/unit/scene.h"

#include <omp.h>
#include <stdio.h>

enum { BAND = 10, FOURIER_SIDE = 64 };

/* For each frequency. Interpolating a complex number takes 14 steps of 3 flop, an insertion adds
 * three channels at eight corners, and a fit adds 27 complex inner products to an interpolation. */
enum { EXTRACT_FLOP = 14 * 3, INSERT_FLOP = 3 * 8 * 2, FIT_FLOP = EXTRACT_FLOP + 27 * 4 };

typedef struct {
    const PoseKernels *kernels;
    const Model *model;
    DiscBasis basis;
    Views views;
    Cut cut;
    Pose pose;
    GridSum grid;
    Transform transform;
    HalfCube sums;
    Slice slice;
    Run *spectra, *terms, *work;
} Bench;

/* It calls a kernel, and gives the flop. */
typedef double Work(Bench *bench);

static ViewPanel first_panel(const Bench *bench) {
    return (ViewPanel){bench->views.terms, bench->grid.likelihoods, -1, RUN};
}

/* Four products for each term, and then for each order at a quarter of the turns. */
static double cell_flop(const Bench *bench) {
    const Series *series = &bench->basis.series;
    return (8.0 * series->first_term[series->order_count] +
            2.0 * series->order_count * series->turn_count) *
           RUN * bench->grid.shift_count;
}

static double weigh_cells(Bench *bench) {
    ViewPanel panel = first_panel(bench);
    bench->kernels->weigh_cells(&bench->basis.series, &panel, bench->grid.cells,
                                bench->grid.shift_count, -INFINITY, INFINITY);
    return cell_flop(bench);
}

static double add_cells(Bench *bench) {
    ViewPanel panel = first_panel(bench);
    const Cell *cells[RUN];
    Run factors, squares = {0};
    for (int i = 0; i < RUN; i++) {
        cells[i] = &bench->grid.cells[i];
        factors.lane[i] = 1;
    }
    bench->kernels->add_cells(&bench->basis.series, &panel, cells, RUN, bench->grid.top, &factors,
                              bench->terms, &squares);
    return cell_flop(bench);
}

static double multiply(Bench *bench) {
    const DiscBasis *basis = &bench->basis;
    double flop = 0;
    basis_analyse(basis, bench->spectra, RUN, bench->terms, bench->work);
    for (int i = 0; i < basis->block_count; i++)
        flop += 2.0 * RUN * basis->blocks[i].rows * basis->blocks[i].columns;
    return flop;
}

static Frequencies frequencies(const Bench *bench) {
    return frequencies_within(bench->model->lattice, BAND);
}

static double extract(Bench *bench) {
    bench->kernels->extract(bench->model->maps, &bench->pose, frequencies(bench), bench->slice);
    return (double)EXTRACT_FLOP * frequencies(bench).count;
}

static double insert(Bench *bench) {
    bench->kernels->insert(&bench->sums, &bench->pose, frequencies(bench), bench->cut.data);
    return (double)INSERT_FLOP * frequencies(bench).count;
}

static double fit(Bench *bench) {
    bench->kernels->fit(bench->model->maps, &bench->pose, frequencies(bench), bench->cut.data);
    return (double)FIT_FLOP * frequencies(bench).count;
}

/* By FFTW's convention for real data. */
static double fourier(Bench *bench) {
    const Transform *transform = &bench->transform;
    transform_forward(transform, transform->values[0], transform->spectrum[0]);
    return 2.5 * (double)transform->pixel_count * log2((double)transform->pixel_count);
}

static double best_rate(Bench *bench, Work *work) {
    double best = 0;
    for (int repeat = 0; repeat < 10; repeat++) {
        double start = omp_get_wtime(), flop = 0;
        for (int call = 0; call < 2000; call++)
            flop += work(bench);
        best = fmax(best, flop / (omp_get_wtime() - start));
    }
    return best;
}

static float *filled(Pool *pool, size_t count, float value) {
    float *values = POOL_NEW(pool, float, count);
    must(values);
    for (size_t i = 0; i < count; i++)
        values[i] = value;
    return values;
}

/* The data are blank, so that every cell is weighed and keeps its room. */
static void prepare(Bench *bench, Pool *pool) {
    const Lattice *lattice = bench->model->lattice;
    size_t count = (size_t)whole_runs(lattice->ends[lattice->top_band]);
    float *weights = filled(pool, count, (float)lattice_factor(lattice));
    Shift shifts[RUN] = {0};
    Runs room = {0};
    bench->kernels = lattice->kernels;
    bench->pose = (Pose){rotation_from_vector((double[]){0.3, 0.7, 1.1}), {0.2, 0.4, 0}};
    bench->cut = (Cut){.band = lattice->top_band,
                       .data = {filled(pool, count, 0), filled(pool, count, 0), weights}};
    bench->slice = (Slice){filled(pool, count, 0), filled(pool, count, 0)};
    bench->sums = cube_for_band(lattice, bench->model->band);
    bench->sums.values = filled(pool, SUM_CHANNELS * (cube_points(&bench->sums) + 1), 0);
    must(basis_set(&bench->basis, lattice, BAND) &&
         views_prepare(&bench->views, &bench->basis, bench->model, 0, &bench->pose.rotation,
                       weights, &room, 1) &&
         grid_start(&bench->grid, &bench->views, &bench->cut, 0.1) &&
         grid_sum_all(&bench->grid, &bench->cut, shifts, RUN) &&
         transform_make_cube(&bench->transform, 2, FOURIER_SIDE));
    bench->spectra = POOL_NEW(pool, Run, 2 * (size_t)bench->basis.count);
    bench->terms = POOL_NEW(pool, Run, bench->basis.coefficient_count);
    bench->work = POOL_NEW(pool, Run, bench->basis.work_runs);
    must(!pool->failed);
    pool_free(&room.pool);
}

int main(void) {
    static const struct {
        const char *name;
        Work *work;
    } KERNELS[] = {{"weigh_cells", weigh_cells}, {"add_cells", add_cells}, {"multiply", multiply},
                   {"extract", extract},         {"insert", insert},       {"fit", fit},
                   {"fourier", fourier}};
    static Pool pool;
    static Bench bench;
    bench.model =
        &test_scene_new(&pool, PROJECTIONS, "C1", 1, BAND + 2, 10, kernels_choose())->model;
    prepare(&bench, &pool);
    bool ok = true;
    for (size_t i = 0; i < sizeof KERNELS / sizeof *KERNELS && ok; i++)
        ok = printf("%s %.4g\n", KERNELS[i].name, best_rate(&bench, KERNELS[i].work)) > 0;
    return !ok;
}
