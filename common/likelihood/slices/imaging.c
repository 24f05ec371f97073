#include "common/likelihood/slices/imaging.h"

#include "common/core/base/stop.h"
#include "common/likelihood/model/placement.h"
#include "common/likelihood/slices/classify.h"
#include "common/likelihood/slices/solution.h"

#include <string.h>

static bool score(void *context, int thread, const Patches *patch, Request request,
                  Copies *copies) {
    const SliceStage *stage = context;
    SliceWorker *worker = &stage->workers[thread];
    copies->count = 0;
    worker->has_copy = false;
    if (patch_is_blank(patch))
        return true;
    if (stop_requested() || !cutter_filter(&worker->cutter, patch))
        return false;
    worker->is_cut = false;
    worker->tallies->pixels += (double)volume_of(patch->size);
    if (!request.searches) {
        worker_cut(stage, worker, patch, (int[2]){0}, false);
        residuals_add(&worker->residuals, &worker->cutter, &worker->particle, &stage->precision,
                      worker->slice, 0, 0);
        return true;
    }
    uint64_t identity = item_identity(patch);
    worker->half = half_of_item(patch);
    worker->fold = (int)(identity / HALVES % MAX_FOLDS);
    Draw draw = {stage->seed, DRAW_POSE, (int64_t)identity, (int64_t)request.round};
    Trail none = {0}, *trail = request.trail ? request.trail : &none;
    bool searches = needs_search(stage, patch, trail, draw);
    if (searches || request.validates)
        worker_cut(stage, worker, patch, (int[2]){0}, true);
    Copy copy;
    return (!request.validates || cross_validate_particle(stage, worker, draw)) &&
           classify_particle(stage, worker, patch, searches, draw, trail, &copy) &&
           (!request.lists || copies_add(copies, &copy));
}

static void tally(SliceWorker *worker) {
    const Mode *best = worker->modes.at;
    const double *offset = worker->particle.offset;
    ReferenceSums *own = &worker->tallies->of[worker->reference];
    worker->tallies->found++;
    worker->tallies->of[worker->half].seen += worker->modes.gain;
    reference_sums_add_copy(
        own, &best->pose.rotation,
        (double[]){best->pose.centre[0] + offset[0], best->pose.centre[1] + offset[1], 0},
        best->contrast, best->contrast_variance);
}

/* In a worker's buffer, each is followed by its z and W. */
typedef struct {
    int sums;
    Posterior posterior;
} Waiting;

static size_t waiting_bytes(const SliceStage *stage) {
    return sizeof(Waiting) +
           3 * sizeof(float) * (size_t)stage->lattice.count_within[stage->sum_band];
}

static Waiting *waiting_at(const SliceStage *stage, const SliceWorker *worker, size_t index,
                           Matched *data) {
    Waiting *waiting = (Waiting *)((char *)worker->waiting.data + index * waiting_bytes(stage));
    float *values = (float *)(waiting + 1);
    ptrdiff_t count = stage->lattice.count_within[stage->sum_band];
    *data = (Matched){values, values + count, values + 2 * count};
    return waiting;
}

static bool add(void *context, int thread) {
    const SliceStage *stage = context;
    const Lattice *lattice = &stage->lattice;
    SliceWorker *worker = &stage->workers[thread];
    if (!worker->has_copy)
        return true;
    tally(worker);
    Frequencies within = lattice_within(lattice, stage->map_band);
    lattice->kernels->extract(&stage->maps[map_of(stage, worker->reference, worker->fold)],
                              &worker->modes.at->pose, within, worker->slice.re, worker->slice.im);
    residuals_add(&worker->residuals, &worker->cutter, &worker->particle, &stage->precision,
                  worker->slice, within.count, (float)worker->modes.at->contrast);

    if (!buffer_reserve(&worker->waiting, worker->waiting_count + 1, waiting_bytes(stage)))
        return false;
    Matched kept, data = worker->particle.matched;
    Waiting *waiting = waiting_at(stage, worker, worker->waiting_count++, &kept);
    waiting->sums = worker->reference * stage->sum_folds + worker->fold % stage->sum_folds;
    modes_to_posterior(&worker->modes, &waiting->posterior);
    size_t bytes = sizeof(float) * (size_t)lattice->count_within[stage->sum_band];
    memcpy(kept.re, data.re, bytes);
    memcpy(kept.im, data.im, bytes);
    memcpy(kept.weight, data.weight, bytes);
    return true;
}

/* The threads share out the sums, which are too large for each to have its own. */
static void flush(void *context) {
    SliceStage *stage = context;
    SliceWorker *end = stage->workers + stage->threads;
#pragma omp parallel for schedule(dynamic) num_threads(stage->threads)
    for (int sums = 0; sums < sum_count(stage); sums++)
        for (const SliceWorker *worker = stage->workers; worker < end; worker++)
            for (size_t index = 0; index < worker->waiting_count; index++) {
                Matched data;
                const Waiting *waiting = waiting_at(stage, worker, index, &data);
                if (waiting->sums == sums)
                    slices_insert(&stage->lattice, &stage->symmetry, &stage->sums[sums],
                                  stage->sum_band, data, &waiting->posterior);
            }
    for (SliceWorker *worker = stage->workers; worker < end; worker++)
        worker->waiting_count = 0;
}

/* In the input's units, with each coefficient counted by its squared CTF. */
static void add_noise(const SliceStage *stage, SpectrumSums *noise) {
    const Lattice *lattice = &stage->lattice;
    for (int shell = 0; shell <= lattice->top_band; shell++) {
        double frequency = (double)shell / lattice->box,
               whitening = square(setup_whitening_at(stage->setup, frequency));
        int knot = knot_of(ring_of(frequency));
        noise->total.at[knot] +=
            square(lattice->box) * stage->residuals.power.at[shell] / square(whitening);
        noise->weight.at[knot] +=
            square(lattice->box) * stage->residuals.weight.at[shell] / whitening;
    }
}

/* Sums with no cubes take only the tallies, and the stage keeps its slices. */
static bool collect(void *context, AlignedSums *sums) {
    SliceStage *stage = context;
    stage->residuals = (Residuals){0};
    for (SliceWorker *worker = stage->workers; worker < stage->workers + stage->threads; worker++) {
        residuals_join(&stage->residuals, &worker->residuals);
        worker->residuals = (Residuals){0};
        aligned_sums_add(sums, worker->tallies);
        aligned_sums_clear(worker->tallies);
    }
    add_noise(stage, &sums->residual);
#pragma omp parallel for schedule(dynamic) num_threads(stage->threads)
    for (int i = 0; i < sum_count(stage); i++)
        slices_symmetrise(&stage->symmetry, &stage->sums[i]);
    if (!sums->of->slices.values)
        return true;
    for (int reference = 0; reference < reference_count(stage->setup); reference++) {
        const HalfCube *own = &stage->sums[reference];
        for (size_t i = 0, count = SUM_CHANNELS * half_cube_points(own->reach); i < count; i++)
            sums->of[reference].slices.values[i] += own->values[i];
    }
    return stage_new_sums(stage, 1, stage->lattice.top_band);
}

const Imaging slice_imaging = {.open = slice_stage_open,
                               .close = slice_stage_close,
                               .score = score,
                               .add = add,
                               .flush = flush,
                               .collect = collect,
                               .solve = solve_slices};
