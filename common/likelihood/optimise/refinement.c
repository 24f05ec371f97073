#include "common/likelihood/optimise/refinement.h"

#include "common/core/measure/correlation.h"
#include "common/core/pose/registration.h"
#include "common/likelihood/model/solution.h"
#include "common/likelihood/optimise/focus.h"
#include "common/likelihood/optimise/maps.h"
#include "common/likelihood/optimise/splitting.h"

/* The band goes this factor and these shells past the last shell that has this correlation. */
#define BAND_LEAD 1.5
enum { SPARE_SHELLS = 3 };
/* What the ball leaks correlates too. So a round trusts only shells within this factor of its band,
 * and a small map does not get the largest cubes. */
enum { MOST_BAND_GROWTH = 4 };
#define USEFUL_CORRELATION 0.1
/* The ratio of signal to noise of a shell whose halves are the same. */
#define MOST_RATIO 1e4
/* A round lasts this many of EM's time constants, within these numbers of steps. The least keeps
 * most of a copy's own noise out of the map that it meets. */
#define ROUND_TIMES 3.0
enum { LEAST_STEPS = 4, MOST_STEPS = 40 };
/* The share of a map that a step keeps, where EM itself keeps none. */
#define MEMORY 0.8
/* The first rounds take so many copies of each half and class. Once those have settled, each round
 * takes this many times more. */
#define FIRST_COPIES 2000.0
#define COPIES_GROWTH 8.0
/* A round has gained if it raises the halves' correlation, summed over the shells, by this share;
 * or if it changes the share of a class by this much. */
#define LEAST_PROGRESS 0.015
#define LEAST_DRIFT 0.015
/* In pixels at the rim: halves that are nearer than this are in register. */
#define LEAST_MISFIT 0.1
/* The copies of each half that give the evidence. */
#define JURY_COPIES 150.0

static int band_after(const Lattice *lattice, int useful) {
    return min_int(lattice->top_band, (int)(BAND_LEAD * useful) + SPARE_SHELLS);
}

static double correlation_at(const Lattice *lattice, const Average *average, int shell) {
    int side = average->halves->size[0], last = side / 2;
    double place = fmin(last, (double)shell * side / lattice->box);
    int index = min_int(last - 1, (int)place);
    const double *curve = average->correlation;
    return fmax(0, curve[index] + (place - index) * (curve[index + 1] - curve[index]));
}

/* A ring has few coefficients, so it leans on its neighbours. */
static double smooth_correlation(const Lattice *lattice, const Average *average, int shell) {
    double side = lattice->signal_dim == 2 ? 0.25 : 0, total = 0;
    for (int offset = -1; offset <= 1; offset++)
        total += (offset ? side : 1 - 2 * side) *
                 correlation_at(lattice, average, max_int(1, shell + offset));
    return total;
}

/* Each half gets the gain at which the prior would hold it. Sets the sum of the correlation over
 * the shells of the last band, which grows while the maps improve; beyond it, they share only what
 * the ball leaks. */
static bool take_halves(Refinement *refinement, const Average *averages, double observed,
                        int last_shell, double *quality) {
    Model *model = &refinement->model;
    const Lattice *lattice = model->lattice;
    int useful = 2;
    *quality = 0;
    for (int index = 0; index < model->classes; index++)
        for (int shell = 0; shell <= lattice->top_band && model_has_class(model, index); shell++) {
            double own = smooth_correlation(lattice, &averages[index], shell);
            refinement->ratios[index].at[shell] = own / fmax(1 - own, 1 / MOST_RATIO);
            if (own > USEFUL_CORRELATION) {
                *quality +=
                    shell <= model->band ? model->shares[index] * (own - USEFUL_CORRELATION) : 0;
                useful = max_int(useful, min_int(shell, last_shell));
            }
        }
    bool ok = model_set_band(model, band_after(lattice, useful));
    for (int reference = 0; reference < HALVES * model->classes && ok; reference++) {
        ByShell gain = refinement->ratios[reference / HALVES];
        for (int shell = 0; shell <= model->band; shell++)
            gain.at[shell] /= gain.at[shell] + observed;
        ok = !model_uses(model, reference) ||
             map_from_signal(refinement->loop, model, reference,
                             &averages[reference / HALVES].halves[reference % HALVES], &gain);
    }
    return ok && maps_focus(refinement->loop, model);
}

static bool open_model(Refinement *refinement, const Average *averages, int band) {
    const Lattice *lattice = refinement->loop->lattice;
    Model *model = &refinement->model;
    if (!model_init(model, lattice, class_count(lattice->setup), band))
        return false;
    for (int index = 0; index < model->classes; index++)
        model->shares[index] = averages[index].share;
    model_normalise(model);
    refinement->observed = 1;
    return true;
}

bool refinement_start_from_halves(Refinement *refinement, const Average *averages) {
    double quality;
    if (!open_model(refinement, averages, 2))
        return false;
    refinement->model.priors = averages->priors;
    refinement->evidence = averages->evidence;
    if (!take_halves(refinement, averages, 1, MAX_BAND, &quality))
        return false;
    /* A round of fewer copies would lose the detail that an earlier refinement found. */
    const Lattice *lattice = refinement->loop->lattice;
    if (refinement->model.band > band_after(lattice, widest_grid(lattice)))
        for (int index = 0; index < refinement->model.classes; index++)
            refinement->least_copies += averages[index].copies / HALVES;
    return true;
}

bool refinement_start_from_outlines(Refinement *refinement, const Average *starts, bool to_scale) {
    Loop *loop = refinement->loop;
    Model *model = &refinement->model;
    int outline = band_of_period(loop->lattice, loop->lattice->setup->outline);
    bool ok = open_model(refinement, starts, outline) &&
              loop_measure_noise(loop, model, band_after(loop->lattice, outline));
    for (int index = 0; index < model->classes && ok; index++) {
        int first = reference_of(index, 0);
        for (int shell = 0; shell <= outline + 1; shell++)
            refinement->ratios[index].at[shell] = MOST_RATIO;
        ok = !model_has_class(model, index) ||
             (map_from_outline(loop, model, first, &starts[index].signal, to_scale) &&
              map_symmetrise(loop, model, first));
        model_copy_reference(model, first + 1, model, first);
    }
    return ok && model_set_band(model, band_after(loop->lattice, outline));
}

/* Nothing holds one half's frame to the other's, but for the axes of a group. */
static bool register_halves(const Lattice *lattice, Grid halves[HALVES]) {
    double radius = lattice->setup->radius, turn[3] = {0, 0, 1};
    Pose pose;
    symmetry_average(&lattice->symmetry, turn);
    if (turn[2] < 0.5)
        return true;
    if (!register_signals(lattice->core_kernels, &halves[0], &halves[1], radius, false, &pose))
        return false;
    for (int axis = 0; axis < 3; axis++)
        turn[axis] = (pose.rotation.matrix[(axis + 2) % 3][(axis + 1) % 3] -
                      pose.rotation.matrix[(axis + 1) % 3][(axis + 2) % 3]) /
                     2;
    symmetry_average(&lattice->symmetry, turn);
    symmetry_average(&lattice->symmetry, pose.centre);
    pose.rotation = rotation_from_vector(turn);
    return square(radius) * dot_product(turn, turn) + dot_product(pose.centre, pose.centre) <
               square(LEAST_MISFIT) ||
           signal_pull_back(&halves[1], &pose, &halves[1]);
}

static bool solve_class(Loop *loop, const Statistics *total, int index, double observed, Pool *pool,
                        Average *average) {
    const Lattice *lattice = loop->lattice;
    int first = reference_of(index, 0), side = signal_side(lattice->setup->radius);
    const ReferenceSums *own = &total->tallies->of[first];
    ClassSums sums = {{total->residuals[first], total->residuals[first + 1]},
                      total->band,
                      (own->contrasts + own[1].contrasts) / (own->copies + own[1].copies)};
    if (!grid_new_cube(&average->halves[0], pool, lattice->signal_dim, side) ||
        !grid_new_cube(&average->halves[1], pool, lattice->signal_dim, side) ||
        !gridding_shape(loop->updater.griddings, lattice->padded))
        return false;
    solve_halves(loop->updater.griddings, &sums, average);
    gridding_release(loop->updater.griddings);
    return register_halves(lattice, average->halves) &&
           correlate_halves(lattice, &sums, observed, average) &&
           (!loop->mask || move_curve_into_mask(average->halves, lattice->setup->radius, loop->mask,
                                                average->correlation));
}

/* The maps follow their last batches closely, so they are replaced by those of the whole round. */
static bool close_round(Refinement *refinement, const Statistics *total, double *quality) {
    double observed = prior_strength(refinement->loop->lattice->setup, refinement->observed);
    Model *model = &refinement->model;
    const AlignedSums *tallies = total->tallies;
    Pool pool = {0};
    Average *averages = POOL_NEW(&pool, Average, model->classes);
    bool ok = averages != NULL;
    refinement->copies = copies_in(tallies);
    for (int index = 0; index < model->classes && ok; index++) {
        model->shares[index] =
            has_both_halves(tallies, index) ? tallies->tally.of[index].copies : 0;
        ok = !model_has_class(model, index) ||
             solve_class(refinement->loop, total, index, observed, &pool, &averages[index]);
    }
    model_normalise(model);
    ok = ok &&
         (model_occupied(model) ||
          FAIL("the halves hold %.0f and %.0f copies, which are too few; a table's "
               "_rlnRandomSubset must name both",
               copies_in_half(tallies, 0), copies_in_half(tallies, 1))) &&
         take_halves(refinement, averages, observed, MOST_BAND_GROWTH * total->band, quality);
    pool_free(&pool);
    return ok;
}

/* The share of an error that the last step removed, on the shells that hold a signal. */
static double observed_share(const Refinement *refinement) {
    const Model *model = &refinement->model;
    double total = 0, weight = 1e-300;
    for (int index = 0; index < model->classes; index++)
        for (int shell = 1; shell <= model->band; shell++) {
            double own =
                model->shares[index] * shell * (1 - 1 / (1 + refinement->ratios[index].at[shell]));
            total += own * refinement->loop->updater.observed.at[shell];
            weight += own;
        }
    return fmax(ROUND_TIMES / MOST_STEPS, total / weight);
}

/* Takes at least so many copies of each half, and then sets their number. */
static bool take_round(Refinement *refinement, double *copies, double *quality) {
    double observed = refinement->observed;
    Loop *loop = refinement->loop;
    Model *model = &refinement->model;
    int steps = max_int(LEAST_STEPS, (int)(ROUND_TIMES / observed));
    double all = loop_copies(loop, model),
           needed = (1 - observed) * loop_batch(model, refinement->ratios, CALM_NOISE),
           batch = ceil(fmin(all / LEAST_STEPS, fmax(fmin(all, *copies) / steps, needed)));
    batch = fmax(batch, fmin(all, LEAST_BATCH * model_occupied(model)));
    *copies = steps * batch;
    loop_enter_phase(loop, steps, "round %d of refinement", refinement->rounds + 1);
    Statistics total;
    UpdateRules rules = {refinement->ratios, .memory = MEMORY * observed, .total = &total,
                         .learns_views = true, .seeks_junk = true};
    bool ok = statistics_init(&total, loop->lattice, model->classes) &&
              statistics_clear(&total, loop->lattice, model->band) &&
              loop_steps(loop, model, batch, has_faint_copies(model) ? needed : INFINITY, steps,
                         rules, NULL);
    refinement->observed = observed_share(refinement);
    statistics_release_cubes(&loop->statistics);
    ok = ok && close_round(refinement, &total, quality);
    statistics_free(&total);
    refinement->rounds++;
    return ok;
}

static bool has_drifted(const Model *before, const Model *after) {
    double most = 0;
    for (int index = 0; index < after->classes; index++)
        most = fmax(most, fabs(after->shares[index] - before->shares[index]));
    return most > LEAST_DRIFT;
}

static bool weigh_evidence(Refinement *refinement) {
    Judgement judgement = {0};
    bool ok = loop_judge(refinement->loop, &refinement->model, JURY_COPIES, true, &judgement);
    refinement->evidence = evidence_strength(&judgement.evidence);
    judgement_free(&judgement);
    return ok;
}

bool refinement_run(Refinement *refinement, int most_rounds) {
    Model *model = &refinement->model;
    double copies = fmax(refinement->least_copies, FIRST_COPIES * model->classes), best = 0;
    bool has_stalled = false;
    while (!refinement->has_settled && refinement->rounds < most_rounds) {
        double quality, taken = copies;
        Model before = *model;
        if (!take_round(refinement, &taken, &quality))
            return false;
        has_stalled |= !(quality > (1 + LEAST_PROGRESS) * best) && !has_drifted(&before, model);
        best = fmax(best, quality);
        double all = loop_copies(refinement->loop, model);
        refinement->has_settled = has_stalled && taken >= all;
        copies = has_stalled ? COPIES_GROWTH * taken : copies;
        /* A round of most of the copies would only be followed by one of all. */
        copies = 2 * copies > all ? all : copies;
    }
    return !most_rounds || weigh_evidence(refinement);
}

bool refinement_take_sums(Refinement *refinement, const Statistics *total) {
    double quality;
    if (!copies_in_half(total->tallies, 0) || !copies_in_half(total->tallies, 1))
        return true;
    update_priors(&refinement->model, total->tallies, (UpdateRules){.seeks_junk = true});
    return close_round(refinement, total, &quality);
}

bool refinement_split(Refinement *refinement) {
    Loop *loop = refinement->loop;
    Model *model = &refinement->model;
    Pool pool = {0};
    Average *classes = POOL_NEW(&pool, Average, model->classes);
    model->ties_halves = true;
    model->priors.junk = (JunkPrior){0};
    bool ok = classes && model_set_band(model, min_int(model->band, widest_grid(loop->lattice))) &&
              classes_grow(loop, model);
    for (int index = 0; index < model->classes && ok; index++) {
        classes[index].share = model->shares[index];
        ok = map_to_signal(loop, model, reference_of(index, 0), NULL, &pool, &classes[index].signal,
                           NULL);
    }
    model_free(model);
    *refinement = (Refinement){loop, .evidence = refinement->evidence};
    ok = ok && refinement_start_from_outlines(refinement, classes, true);
    pool_free(&pool);
    return ok;
}

/* Under blank maps, the residuals are the sums of z. */
bool refinement_start_from_poses(Refinement *refinement, int classes, double copies, int band) {
    Loop *loop = refinement->loop;
    Model *model = &refinement->model;
    PoseUse later = loop->poses;
    loop->poses = POSES_KEPT;
    bool ok = model_init(model, loop->lattice, classes, band);
    for (int index = 0; index < classes; index++)
        model->shares[index] = 1.0 / classes;
    refinement->observed = 1;
    ok = ok && loop_measure_noise(loop, model, band) &&
         loop_expect(loop, model, copies, (Query){.assigns = true, .adds = true, .band = band}) &&
         (copies_in(loop->statistics.tallies) == 0 ||
          refinement_take_sums(refinement, &loop->statistics));
    loop->poses = later;
    refinement->least_copies = refinement->copies / HALVES;
    return ok;
}

bool refinement_signal(Refinement *refinement, int index, Pool *pool, Grid *signal) {
    const Model *model = &refinement->model;
    Grid other;
    if (!map_to_signal(refinement->loop, model, model_reference(model, index, 0), NULL, pool,
                       signal, NULL) ||
        !map_to_signal(refinement->loop, model, model_reference(model, index, 1), NULL, pool,
                       &other, NULL))
        return false;
    for (size_t i = 0; i < volume_of(signal->size); i++)
        signal->values[i] = (signal->values[i] + other.values[i]) / 2;
    return true;
}

double refinement_resolution(const Refinement *refinement, int index) {
    int shell = 2;
    while (shell < refinement->model.band &&
           refinement->ratios[index].at[shell + 1] > HALVES_THRESHOLD / (1 - HALVES_THRESHOLD))
        shell++;
    return (double)refinement->model.lattice->box / shell;
}
