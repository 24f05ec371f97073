#include "common/likelihood/slices/imaging.h"

#include "common/core/base/stop.h"
#include "common/likelihood/model/placement.h"
#include "common/likelihood/slices/solution.h"

#include <string.h>

/* A table's own halves come first. */
static int half_of(const Setup *setup, const Patches *patch) {
    return patch_facts(patch)->half ? patch->facts->half - 1 : half_of_item(setup, patch);
}

static void cut(const SliceStage *stage, SliceWorker *worker, const Patches *patch,
                const int offset[2]) {
    cutter_cut(&worker->cutter, patch, offset, &worker->particle);
    particle_weigh(&stage->lattice, &stage->rings, &worker->particle, &stage->precision,
                   &worker->particle);
}

/* A pick was centred on the same noise that it is aligned in, so its small shift proves nothing. */
static PosePrior prior_for(const SliceStage *stage, const Patches *patch) {
    PosePrior prior = stage->prior;
    if (patch_facts(patch)->is_cut)
        prior.shift_variance = fmax(prior.shift_variance, square(PICK_DOUBT * stage->lattice.box /
                                                                 stage->rings.ring_count));
    return prior;
}

static int map_of(const SliceStage *stage, int reference, int fold) {
    return reference * stage->map_folds + fold % stage->map_folds;
}

static bool cross_validate(const SliceStage *stage, SliceWorker *worker, Draw draw) {
    int reference = other_reference(worker->half);
    double gains[2];
    for (int k = 0; k < 2; k++) {
        if (!grid_search(&worker->search, &stage->views[map_of(stage, reference, worker->fold)],
                         &worker->particle, stage->prior, draw, &gains[k]))
            return false;
        particle_negate(&stage->lattice, &stage->rings, &worker->particle);
    }
    worker->tallies->of[reference].unseen += gains[0];
    evidence_add(&worker->tallies->evidence, gains[0] - gains[1]);
    return true;
}

/* Gives how many peaks there are, or 0 after a failure. */
static int find_peaks(const SliceStage *stage, SliceWorker *worker, const Patches *patch, Draw draw,
                      Pose peaks[MAX_POSES]) {
    if (stage->is_local && patch->facts && patch->facts->has_pose) {
        *peaks = patch->facts->pose;
        for (int axis = 0; axis < 2; axis++) {
            int middle = patch->size[axis] / 2;
            peaks->centre[axis] = fmax(-middle, fmin(middle, peaks->centre[axis] - middle));
        }
        return 1;
    }
    double gain;
    const Views *views = &stage->views[map_of(stage, own_reference(worker->half), worker->fold)];
    return grid_search(&worker->search, views, &worker->particle, prior_for(stage, patch), draw,
                       &gain)
               ? grid_peaks(&worker->search, &stage->symmetry, MAX_POSES, peaks)
               : 0;
}

/* A copy far from the middle would lose its edge to the disc. */
static void follow_copy(const SliceStage *stage, SliceWorker *worker, const Patches *patch,
                        Pose *peaks, int count) {
    const Lattice *lattice = &stage->lattice;
    if (hypot(peaks->centre[0], peaks->centre[1]) < lattice->box / 2.0 - lattice->radius)
        return;
    int offset[2] = {(int)lround(peaks->centre[0]), (int)lround(peaks->centre[1])};
    cut(stage, worker, patch, offset);
    for (int i = 0; i < 2 * count; i++)
        peaks[i / 2].centre[i % 2] -= offset[i % 2];
}

static bool list_copy(const SliceWorker *worker, const Patches *patch, Copies *copies) {
    Copy copy = {worker->modes.at->pose, 1 / (1 + exp(-worker->modes.gain)), worker->half};
    for (int axis = 0; axis < 2; axis++) {
        int middle = patch->size[axis] / 2;
        copy.pose.centre[axis] += middle + worker->particle.offset[axis];
    }
    return copies_add(copies, &copy);
}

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
    cut(stage, worker, patch, (int[2]){0});
    worker->tallies->pixels += (double)volume_of(patch->size);
    if (!request.searches) {
        residuals_add(&worker->residuals, &worker->cutter, &worker->particle, &stage->precision,
                      worker->slice, 0, 0);
        return true;
    }
    uint64_t identity = particle_identity(patch);
    worker->half = half_of(stage->setup, patch);
    worker->fold = (int)(identity / HALVES % MAX_FOLDS);
    Draw draw = {stage->seed, DRAW_POSE, (int64_t)identity, (int64_t)request.round};
    Pose peaks[MAX_POSES];
    int count = request.validates && !cross_validate(stage, worker, draw)
                    ? 0
                    : find_peaks(stage, worker, patch, draw, peaks);
    if (count == 0)
        return false;
    follow_copy(stage, worker, patch, peaks, count);
    Polisher polisher = {&stage->lattice, &stage->symmetry,
                         &stage->maps[map_of(stage, own_reference(worker->half), worker->fold)],
                         &worker->particle, prior_for(stage, patch)};
    polish_peaks(&polisher, peaks, count, stage->search_band, stage->map_band, &worker->modes);
    worker->has_copy = true;
    return !request.lists || list_copy(worker, patch, copies);
}

static void tally(SliceWorker *worker) {
    const Mode *best = worker->modes.at;
    const double *offset = worker->particle.offset;
    ReferenceSums *own = &worker->tallies->of[own_reference(worker->half)];
    worker->tallies->found++;
    own->seen += worker->modes.gain;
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
    int reference = own_reference(worker->half);
    Frequencies within = lattice_within(lattice, stage->map_band);
    lattice->kernels->extract(&stage->maps[map_of(stage, reference, worker->fold)],
                              &worker->modes.at->pose, within, worker->slice.re, worker->slice.im);
    residuals_add(&worker->residuals, &worker->cutter, &worker->particle, &stage->precision,
                  worker->slice, within.count, (float)worker->modes.at->contrast);

    if (!buffer_reserve(&worker->waiting, worker->waiting_count + 1, waiting_bytes(stage)))
        return false;
    Matched kept, data = worker->particle.matched;
    Waiting *waiting = waiting_at(stage, worker, worker->waiting_count++, &kept);
    waiting->sums = reference * stage->sum_folds + worker->fold % stage->sum_folds;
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
    for (int sums = 0; sums < HALVES * stage->sum_folds; sums++)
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
    for (int i = 0; i < HALVES * stage->sum_folds; i++)
        slices_symmetrise(&stage->symmetry, &stage->sums[i]);
    if (!sums->of->slices.values)
        return true;
    for (int reference = 0; reference < REFERENCES; reference++) {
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
