#include "common/likelihood/optimise/entrants.h"

#include "common/core/measure/correlation.h"
#include "common/core/pose/registration.h"
#include "common/likelihood/optimise/maps.h"

#include <string.h>

/* A reference stays on its own axes if they hold this share of what the best do. */
#define ON_ITS_AXES 0.95
/* Evidence is sought on at least this many copies of each half. In a micrograph each tells less. */
#define LEAST_JURY 200.0
#define LEAST_JURY_IN_MICROGRAPHS 1500.0
/* An outline needs this much of the energy that shows a pose, or a third of it, to hold an optimum.
 * The same goes for the hand, which a shell of high symmetry shows only in finer detail. */
#define OUTLINE_ENERGY 2.0
/* A half with fewer batches than this soon learns its own noise, and may find nothing else. */
#define FEW_BATCHES 15.0

/* They pass over a small set three times. */
enum { POLISHING_STEPS = 12 };

/* An image or a volume needs only this share of the widest band for a start. Refinement does the
 * rest. */
#define PLAIN_BAND 0.75

bool arena_init(Arena *arena) {
    Model model;
    int band = widest_grid(arena->loop->lattice);
    bool ok = model_init(&model, arena->loop->lattice, 1, band) &&
              loop_measure_noise(arena->loop, &model, band);
    arena->power = model.priors.noise;
    if (!arena->loop->lattice->setup->is_projected)
        arena->last_bands[0] = max_int(2, (int)lround(PLAIN_BAND * band));
    /* The grid of a micrograph is narrow, and within less of it a round molecule has several maps.
     */
    else if (arena->loop->lattice->setup->model == MODEL_MTD)
        memcpy(arena->last_bands, (int[]){band, widest_grid(arena->free_loop->lattice)},
               sizeof arena->last_bands);
    model_free(&model);
    return ok;
}

static Loop *loop_of(const Arena *arena, const Model *model) {
    return model->lattice == arena->loop->lattice ? arena->loop : arena->free_loop;
}

static TrialPlan plan_for(const Arena *arena, const Loop *loop, TrialPlan plan) {
    plan.last_band = arena->last_bands[loop != arena->loop];
    return plan;
}

/* A map that may be right already must not be melted. */
static bool train_calmly(const Arena *arena, Model *model) {
    TrialPlan plan = plan_for(arena, arena->loop, (TrialPlan){CALM_NOISE, .patience = 1});
    loop_enter_phase(arena->loop, trial_steps(plan), "settling a map with %s",
                     arena->loop->lattice->symmetry.name);
    return train_onward(arena->loop, model, plan);
}

static bool open_entrant(const Arena *arena, Entrant *entrant, const Loop *loop, int band) {
    bool ok = model_init(&entrant->model, loop->lattice, 1, band);
    entrant->model.priors.noise = arena->power;
    return ok;
}

/* All entrants get the voxels of the widest band, so that any two can be compared. */
static bool whiten(const Arena *arena, Entrant *entrant, const ByShell *weight) {
    ByShell gain = {0};
    for (int shell = 0; shell <= entrant->model.band; shell++)
        gain.at[shell] = sqrt(weight->at[max_int(1, shell)]);
    Model wide;
    bool ok = model_init(&wide, arena->loop->lattice, 1, widest_grid(arena->loop->lattice));
    for (int half = 0; half < HALVES && ok; half++) {
        model_copy_reference(&wide, half, &entrant->model, half);
        ok = map_to_signal(arena->loop, &wide, half, &gain, &entrant->pool,
                           &entrant->whitened[half], &entrant->voxel);
    }
    model_free(&wide);
    const Grid *halves = entrant->whitened;
    for (size_t i = 0; i < volume_of(halves->size) && ok && entrant->is_joint; i++)
        halves[1].values[i] = halves[0].values[i] = (halves[0].values[i] + halves[1].values[i]) / 2;
    return ok;
}

static int band_that_holds(const ByShell *energy, int band, int last) {
    while (energy->at[band] < fmin(OUTLINE_ENERGY, energy->at[last] / 3))
        band++;
    return band;
}

static bool finish(Arena *arena, Entrant *entrant) {
    Loop *loop = loop_of(arena, &entrant->model);
    if (!arena->jury) {
        arena->noise = entrant->model.priors.noise;
        const Setup *setup = loop->lattice->setup;
        /* A copy at an unknown place tells so little that no number of them is ample. */
        arena->are_few = !arena->never_ties && setup->is_projected &&
                         (has_micrographs(setup) ||
                          loop_copies(loop, &entrant->model) <
                              FEW_BATCHES * loop_batch(&entrant->model, NULL, SEARCH_NOISE));
        arena->jury = fmax(has_micrographs(setup) ? LEAST_JURY_IN_MICROGRAPHS : LEAST_JURY,
                           fmax(arena->least_jury, 2 * jury_size(&entrant->model)));
    }
    int *last_band = &arena->last_bands[loop != arena->loop];
    if (!*last_band)
        *last_band = loop->expectation->tables.pose_energy.at[MAX_BAND] > AMPLE_POSE_ENERGY
                         ? entrant->model.band
                         : widest_grid(loop->lattice);
    Model judged = entrant->model;
    judged.priors.noise = arena->noise;
    const Judgement *judgement = &entrant->judgement;
    bool seeks_evidence = evidence_strength(&arena->evidence) < AMPLE_EVIDENCE;
    if (!whiten(arena, entrant, &loop->updater.weight) ||
        !loop_judge(loop, &judged, arena->jury, seeks_evidence, &entrant->judgement))
        return false;
    const ByShell *energy = &loop->expectation->tables.pose_energy,
                  *handed = &loop->expectation->tables.handed_energy;
    int band = band_of_period(loop->lattice, usual_outline(loop->lattice->setup->radius));
    entrant->pose_energy = energy->at[judged.band];
    band = band_that_holds(handed, band_that_holds(energy, band, judged.band), judged.band);
    entrant->outline = fmin(usual_outline(loop->lattice->setup->radius),
                            (double)loop->lattice->box / (band - 0.25));
    if (judgement->totals[0] + judgement->totals[1] > 0 &&
        evidence_strength(&judgement->evidence) > evidence_strength(&arena->evidence))
        arena->evidence = judgement->evidence;
    return true;
}

/* Tied halves share their noise, which would pass for evidence. So they wait until there is some.
 * They also flatter a gain, so from then on every trial must be tied. */
static bool ties_halves(const Arena *arena) {
    return arena->are_few && evidence_strength(&arena->evidence) >= LEAST_EVIDENCE;
}

bool enter_from_nothing(Arena *arena, Entrant *entrant, bool is_free, int number, TrialPlan plan) {
    Loop *loop = is_free ? arena->free_loop : arena->loop;
    if (!open_entrant(arena, entrant, loop, 2))
        return false;
    entrant->model.ties_halves = entrant->is_joint = ties_halves(arena);
    return train_from_nothing(loop, &entrant->model, number, plan_for(arena, loop, plan)) &&
           finish(arena, entrant);
}

bool enter_onward(Arena *arena, Entrant *entrant, const Model *model) {
    return open_entrant(arena, entrant, arena->loop, model->band) &&
           model_copy(&entrant->model, model) && train_calmly(arena, &entrant->model) &&
           finish(arena, entrant);
}

bool entrant_of(const Arena *arena, Entrant *entrant, const Model *model) {
    return open_entrant(arena, entrant, arena->loop, model->band) &&
           model_copy(&entrant->model, model) &&
           whiten(arena, entrant, &arena->loop->updater.weight);
}

static double coarse_radius(const Arena *arena, const Entrant *entrant) {
    return arena->loop->lattice->setup->radius / entrant->voxel;
}

static Pose in_pixels(Pose pose, const Entrant *entrant) {
    for (int axis = 0; axis < 3; axis++)
        pose.centre[axis] *= entrant->voxel;
    return pose;
}

/* Gives one half of the model the runner's map, on the group's axes. */
static bool put_on_axes(const Arena *arena, Runner runner, const Model *model, int half,
                        bool *was_moved) {
    const Lattice *lattice = arena->loop->lattice;
    Pool pool = {0};
    Grid signal;
    Axes axes = {.pose.rotation = rotation_identity()};
    bool ok = lattice->symmetry.order == 1 ||
              find_axes(lattice->core_kernels, &runner.entrant->whitened[runner.half],
                        coarse_radius(arena, runner.entrant), &lattice->symmetry, &axes);
    *was_moved = axes.share_as_it_lies < ON_ITS_AXES * axes.share;
    Likeness onto_axes = {.pose = in_pixels(axes.pose, runner.entrant)};
    ok = ok && runner_signal(arena, runner, *was_moved ? &onto_axes : NULL, &pool, &signal) &&
         map_from_signal(arena->loop, model, half, &signal, NULL) &&
         map_symmetrise(arena->loop, model, half);
    pool_free(&pool);
    return ok;
}

bool enter_on_axes(Arena *arena, Entrant *entrant, const Entrant *free_one) {
    bool was_moved, ok = open_entrant(arena, entrant, arena->loop, free_one->model.band);
    entrant->model.priors = free_one->model.priors;
    entrant->model.ties_halves = entrant->is_joint = free_one->is_joint;
    for (int half = 0; half < HALVES && ok; half++)
        ok = put_on_axes(arena, (Runner){free_one, half}, &entrant->model, half, &was_moved);
    return ok && train_calmly(arena, &entrant->model) && finish(arena, entrant);
}

bool enter_from_reference(Arena *arena, Entrant *entrant, const Grid *reference, bool is_own,
                          bool *was_moved) {
    Loop *loop = arena->loop;
    Model *model = &entrant->model;
    ByShell flat = shells_within(MAX_BAND);
    if (!open_entrant(
            arena, entrant, loop,
            is_own ? widest_grid(loop->lattice)
                   : band_of_period(loop->lattice, usual_outline(loop->lattice->setup->radius))) ||
        !map_from_outline(loop, model, 0, reference, is_own) || !whiten(arena, entrant, &flat) ||
        !put_on_axes(arena, (Runner){entrant, 0}, model, 0, was_moved))
        return false;
    model_copy_reference(model, 1, model, 0);
    entrant->is_joint = true;
    if (!train_calmly(arena, model) || !finish(arena, entrant))
        return false;
    model->ties_halves = ties_halves(arena);
    return !model->ties_halves || (train_calmly(arena, model) && finish(arena, entrant));
}

bool entrant_polish(Arena *arena, Entrant *entrant, double copies) {
    Model *mean = &entrant->model, model;
    loop_enter_phase(arena->loop, POLISHING_STEPS, "polishing a map with %s",
                     mean->lattice->symmetry.name);
    bool ok = model_init(&model, mean->lattice, 1, mean->band) && model_copy(&model, mean) &&
              loop_round(arena->loop, &model, copies, POLISHING_STEPS,
                         (UpdateRules){.learns_views = true}, mean);
    model_free(&model);
    return ok && finish(arena, entrant);
}

void entrant_free(Entrant *entrant) {
    model_free(&entrant->model);
    judgement_free(&entrant->judgement);
    pool_free(&entrant->pool);
}

bool compare_runners(const Arena *arena, Runner first, Runner second, Likeness *likeness) {
    if (!compare_maps(arena->loop->lattice->core_kernels, &first.entrant->whitened[first.half],
                      &second.entrant->whitened[second.half], coarse_radius(arena, first.entrant),
                      arena->loop->lattice->setup->is_projected, likeness))
        return false;
    const Lattice *lattice = arena->loop->lattice;
    int band = min_int(first.entrant->model.band, second.entrant->model.band);
    likeness->pose = in_pixels(likeness->pose, first.entrant);
    likeness->period = fmax(likeness->period * first.entrant->voxel, (double)lattice->box / band);
    return true;
}

bool runner_signal(const Arena *arena, Runner runner, const Likeness *likeness, Pool *pool,
                   Grid *signal) {
    if (!map_to_signal(arena->loop, &runner.entrant->model, runner.half, NULL, pool, signal, NULL))
        return false;
    if (likeness && likeness->is_mirrored)
        grid_mirror(signal);
    return !likeness || signal_pull_back(signal, &likeness->pose, signal);
}

bool judge_within(const Arena *arena, const Entrant *entrant, int band, Judgement *judgement) {
    Model cut;
    bool ok = model_init(&cut, entrant->model.lattice, 1, entrant->model.band) &&
              model_copy(&cut, &entrant->model) && model_set_band(&cut, min_int(band, cut.band));
    cut.priors.noise = arena->noise;
    ok = ok && loop_judge(loop_of(arena, &cut), &cut, arena->jury, false, judgement);
    model_free(&cut);
    return ok;
}

/* The halves know nothing beyond their band. */
bool join_runners(const Arena *arena, Runner first, Runner second, const Likeness *likeness,
                  Pool *pool, Average *average) {
    const Lattice *lattice = arena->loop->lattice;
    Grid *halves = average->halves;
    if (!runner_signal(arena, first, NULL, pool, &halves[first.half]) ||
        !runner_signal(arena, second, likeness, pool, &halves[second.half]) ||
        !grid_new_cube(&average->signal, pool, halves->dim, halves->size[0]) ||
        !fourier_correlation(&halves[0], &halves[1], support_radius(lattice->setup), NULL,
                             average->correlation))
        return false;
    int side = halves->size[0],
        band = min_int(first.entrant->model.band, second.entrant->model.band);
    for (int shell = band * side / lattice->box + 1; shell <= side / 2; shell++)
        average->correlation[shell] = 0;
    for (size_t i = 0; i < volume_of(halves->size); i++)
        average->signal.values[i] = (halves[0].values[i] + halves[1].values[i]) / 2;
    return true;
}
