#include "common/likelihood/optimise/update.h"

#include "common/likelihood/model/cubes.h"
#include "common/likelihood/model/priors.h"
#include "common/likelihood/optimise/centring.h"

#include <omp.h>
#include <string.h>

/* In pixels, and in standard errors of the mean shift. A smaller move would only blur a map. */
#define MOVE_ERRORS 4.0
#define LEAST_MOVE 0.15
/* So many copies move the priors half of the way to what they show. */
#define PRIOR_COPIES 200.0
/* Faint copies show little of their shifts, so that EM is slow there. Any factor below 2 converges.
 */
#define SHIFT_HASTE 1.6
/* By this much the mean contrast may stay above 1, however well its map is scaled. */
#define LASTING_CONTRAST 0.1
/* The share of a step in the usual weight of a copy. */
#define USUAL_WEIGHT_SHARE 0.1
/* The share of junk when it is first sought. */
#define FIRST_JUNK 0.1
/* In nats. It only keeps that share above 0. */
#define MOST_NOISE_LOSS 500.0

bool updater_init(Updater *updater, const Lattice *lattice, int threads) {
    updater->threads = threads;
    updater->griddings = POOL_NEW(&updater->pool, Gridding, threads);
    for (int i = 0; i < threads && updater->griddings; i++)
        updater->griddings[i].lattice = lattice;
    return updater->griddings != NULL;
}

void updater_free(Updater *updater) {
    for (int i = 0; i < updater->threads && updater->griddings; i++)
        gridding_release(&updater->griddings[i]);
    pool_free(&updater->pool);
}

static double towards(double old, double fresh, double share) {
    return old * pow(fresh / old, share);
}

void update_priors(Model *model, const AlignedSums *tallies, UpdateRules rules) {
    const Setup *setup = model->lattice->setup;
    Priors *priors = &model->priors, fresh = *priors;
    double copies = copies_in(tallies), share = copies / (copies + PRIOR_COPIES);
    priors_update_noise(&fresh, setup, tallies);
    priors_update_poses(&fresh, setup, tallies);

    for (int knot = 0; knot < KNOTS; knot++)
        priors->noise.at[knot] =
            towards(priors->noise.at[knot], fresh.noise.at[knot], fmax(0.5, share));
    priors->density = fresh.density;
    /* Under a poor map, copies that may come close would each pass for several small ones. So until
     * then the spacing may only grow from its first guess. Faint copies of an image or a volume are
     * never told from such a jam, in which those that overlap each gain from the same pixels. */
    if (fresh.crowd.activity > 0 &&
        (!rules.learns_views || (!setup->is_projected && has_faint_copies(model))))
        fresh.crowd.spacing =
            fmax(fresh.crowd.spacing,
                 fmin(crowd_of(priors, setup).spacing, crowd_of(&(Priors){0}, setup).spacing));
    priors->crowd = fresh.crowd;
    priors->contrast_variance =
        towards(priors->contrast_variance, fresh.contrast_variance, fmax(0.5, share));
    /* A prior that is flat as far as shifts are searched could widen for ever. */
    priors->shift_variance =
        fmin(towards(priors->shift_variance, fresh.shift_variance, SHIFT_HASTE),
             square(setup->is_projected ? setup->radius : MAX_SIDE));
    if (rules.seeks_junk) {
        Misfits misfits = mixture_misfits(&tallies->tally, model->classes);
        bool was_sought = priors->junk.share > 0;
        priors->junk = junk_prior_of(tallies->tally.junk, copies, &misfits);
        priors->junk.share = (was_sought ? priors->junk.share : FIRST_JUNK) *
                             exp(-fmin(rules.noise_loss, MOST_NOISE_LOSS));
    }
    /* A class that one batch leaves small would get a noisy map, and then lose the rest. */
    for (int index = 0; index < model->classes && copies > 0; index++)
        model->shares[index] =
            (model->shares[index] + tallies->tally.of[index].copies / copies) / 2;
    model_normalise(model);
}

static void update_views(const Model *model, int reference, Feeders feeders) {
    double copies[DIRECTIONS] = {0};
    for (int i = 0; i < feeders.count * DIRECTIONS; i++)
        copies[i % DIRECTIONS] += feeders.of[i / DIRECTIONS].views[i % DIRECTIONS];
    views_update(&model->views[reference], &model->lattice->symmetry, copies);
}

/* Each map is multiplied by its mean contrast, which EM would otherwise take many steps to move
 * into it. But among packed neighbours that stays above 1, and with no prior the parts of a map
 * that few copies show would grow by it without end. */
static double gain_of_map(double contrast, UpdateRules rules) {
    return rules.ratios ? contrast : contrast / fmax(1, fmin(1 + LASTING_CONTRAST, contrast));
}

/* Halves that are in register move as one. */
static bool solve_class(Gridding *gridding, const Model *model, const Statistics *statistics,
                        int index, const ByShell *damping, UpdateRules rules) {
    const ReferenceSums *both = &statistics->tallies->of[reference_of(index, 0)];
    double move[3] = {0};
    bool has_move = rules.stays;
    for (int half = 0; half < (model->ties_halves ? 1 : HALVES); half++) {
        int reference = reference_of(index, half);
        Feeders own = {both + half, model->ties_halves ? HALVES : 1},
                moved = rules.ratios ? (Feeders){both, HALVES} : own;
        double copies = own.of->copies + (own.count > 1 ? both[1].copies : 0),
               contrast = (own.of->contrasts + (own.count > 1 ? both[1].contrasts : 0)) / copies;
        const HalfCube *sums = &statistics->residuals[reference];
        if (!(contrast > 0))
            continue;
        double gain = gain_of_map(contrast, rules);
        if (!gridding_shape(gridding, model->maps[reference].reach))
            return false;
        gridding_solve(gridding, sums, 1, damping, gain);
        if (!has_move && !find_move(model, gridding, moved, move))
            return false;
        has_move |= rules.ratios != NULL;

        double error = rules.ratios && has_mean_shift(model)
                           ? model->priors.shift_variance / (both->copies + both[1].copies)
                           : 0;
        if (dot_product(move, move) > fmax(square(LEAST_MOVE), square(MOVE_ERRORS) * error)) {
            cube_move(model->lattice, sums, move);
            gridding_solve(gridding, sums, 1, damping, gain);
        }
        gridding_give_map(gridding, &model->maps[reference]);
        if (rules.learns_views && model->lattice->signal_dim == 3)
            update_views(model, reference, own);
    }
    return true;
}

/* The variance of the gradient is the observed information, and the map's own noise adds to that.
 */
static void measure_information(Updater *updater, const Model *model, const Statistics *statistics,
                                const ByShell *weights) {
    ByShell variance = {0};
    updater->weight = variance;
    for (int reference = 0; reference < HALVES * model->classes; reference++) {
        ByShell own = cube_variances(model->lattice, &statistics->residuals[reference]);
        for (int shell = 0; shell <= model->band; shell++) {
            variance.at[shell] += own.at[shell];
            updater->weight.at[shell] += weights[reference].at[shell];
        }
    }
    for (int shell = 0; shell <= model->band; shell++) {
        double ratio = variance.at[shell] / (updater->weight.at[shell] + 1e-300);
        updater->observed.at[shell] = fmin(1, 2 * ratio / (2 + ratio));
        double *usual = &updater->usual_weight.at[shell],
               own = updater->weight.at[shell] / fmax(1, copies_in(statistics->tallies));
        *usual += (*usual > 0 ? USUAL_WEIGHT_SHARE : 1) * (own - *usual);
    }
}

/* The Wiener term of a shell, over its weight. */
static double damping_share(const Updater *updater, const Lattice *lattice, int index, int shell,
                            UpdateRules rules) {
    if (rules.ratios)
        return prior_strength(lattice->setup, updater->observed.at[shell]) /
               fmax(rules.ratios[index].at[shell], LEAST_SHELL_SNR);
    return rules.shell_energy > 0 ? unknowns_on_shell(lattice, shell) / rules.shell_energy : 0;
}

/* A step of the share a leaves a / (2 - a) of the variance that its copies give. */
double step_of_class(double step, double copies, double most_copies) {
    double kept = step / (2 - step) * fmax(1, copies) / fmax(1, most_copies);
    return 2 * kept / (1 + kept);
}

static double step_share(const Model *model, const MixtureTally *tally, int index,
                         UpdateRules rules) {
    double most = 0;
    for (int other = 0; other < model->classes; other++)
        most = fmax(most, tally->of[other].copies);
    return rules.ratios ? 1 - rules.memory
                        : step_of_class(1 - rules.memory, tally->of[index].copies, most);
}

/* Turns the residuals of a class into sums of z, and gives the Wiener term of each shell. */
static ByShell put_maps_back(const Updater *updater, const Model *model,
                             const Statistics *statistics, int index, const ByShell weights[HALVES],
                             UpdateRules rules) {
    const Setup *setup = model->lattice->setup;
    const HalfCube *sums = &statistics->residuals[reference_of(index, 0)];
    for (int half = 0; half < HALVES; half++) {
        ByShell least = least_weights(model->lattice, &model->priors.noise, &weights[half]);
        /* A batch may be one micrograph. If its CTF shows little, a whole step would be mostly
         * noise. */
        double copies = statistics->tallies->of[reference_of(index, half)].copies;
        for (int shell = 0; shell <= model->band && setup->model == MODEL_MTD && setup->has_ctf;
             shell++)
            least.at[shell] = fmax(least.at[shell], copies * updater->usual_weight.at[shell]);
        cube_put_back(model->lattice, &sums[half],
                      &model->maps[model_reference(model, index, half)], &least,
                      1 / step_share(model, &statistics->tallies->tally, index, rules),
                      rules.total ? &rules.total->residuals[reference_of(index, half)] : NULL);
    }
    if (model->ties_halves)
        cube_add(&sums[0], &sums[1]);
    ByShell damping;
    for (int shell = 0; shell <= MAX_BAND; shell++) {
        double weight = (weights[0].at[shell] + weights[1].at[shell]) / HALVES;
        damping.at[shell] =
            weight > 0 ? weight * damping_share(updater, model->lattice, index, shell, rules)
                       : INFINITY;
    }
    return damping;
}

static bool update_class(const Updater *updater, int thread, const Model *model,
                         const Statistics *statistics, int index, const ByShell *weights,
                         UpdateRules rules) {
    if (!model_has_class(model, index))
        return true;
    ByShell damping =
        put_maps_back(updater, model, statistics, index, &weights[reference_of(index, 0)], rules);
    return solve_class(&updater->griddings[thread], model, statistics, index, &damping, rules);
}

bool update(Updater *updater, Model *model, Statistics *statistics, UpdateRules rules) {
    Pool pool = {0};
    ByShell *weights = POOL_NEW(&pool, ByShell, (HALVES * model->classes));
    if (!weights)
        return false;
    for (int reference = 0; reference < HALVES * model->classes; reference++)
        weights[reference] =
            cube_weights(model->lattice, &statistics->residuals[reference], model->band);
    measure_information(updater, model, statistics, weights);
    bool ok = true;
    /* Several classes go to a thread each. A lone one leaves the threads to share its map. */
    if (model->classes == 1) {
        ok = update_class(updater, 0, model, statistics, 0, weights, rules);
    } else {
#pragma omp parallel for schedule(dynamic) reduction(&& : ok) num_threads(updater->threads)
        for (int index = 0; index < model->classes; index++)
            ok = ok && update_class(updater, omp_get_thread_num(), model, statistics, index,
                                    weights, rules);
    }
    if (rules.total)
        aligned_sums_add(rules.total->tallies, statistics->tallies);
    update_priors(model, statistics->tallies, rules);
    memset(model->splits, 0, sizeof model->splits);
    pool_free(&pool);
    return ok || FAIL("out of memory for the maps");
}
