#include "common/likelihood/marginal/posterior.h"

#include "common/core/pose/likelihood.h"

#include <string.h>

/* In nats: a grid that falls short of the best pose by less than this resolves the posterior.
 * Beyond it, the peaks within this many times the excess of the roots are climbed. */
#define RESOLVED_SHORTFALL 2.0
#define PEAK_RANGE 3.0
/* What the steps of the grid cost varies from peak to peak, by this share of its mean. */
#define GRID_LUCK 0.3
/* In nats: how far below its best pose a grid still sees. A wider range is tempered to this. */
#define WIDEST_RANGE 10.0

/* A part of the posterior with less than this share adds nothing to the gradient. */
#define LEAST_SHARE 0.05
/* Where W is steep, a shell overstates the energy of a signal by up to this share, and a copy would
 * pass for a lump. */
#define STEEP_ERROR 0.3

/* W as it acted before the cut. The origin holds half of its own. */
static double weight_before_cut(const Tables *tables, const ByShell *weights, int shell) {
    const Lattice *lattice = tables->model->lattice;
    shell = min_int(shell, lattice->top_band - 1);
    return weights->at[shell] * (shell ? 1 : 2) / tables->cut_gain[shell_start(lattice, shell)] +
           1e-300;
}

/* From 0 to 1, by the largest change of its log to a neighbouring shell. */
static double steepness_at(const Tables *tables, const ByShell *weights, int shell) {
    double own = weight_before_cut(tables, weights, shell), most = 0;
    for (int other = max_int(0, shell - 1); other <= shell + 1; other++)
        most = fmax(most, fabs(log(weight_before_cut(tables, weights, other) / own)));
    return fmin(1, most);
}

static void take_power(Posterior *posterior, const ByShell *weights, int shift) {
    const DiscBasis *basis = &posterior->tables->search.basis;
    const float *terms = posterior->grid.terms + (ptrdiff_t)shift * basis->coefficient_count;
    BallPower *power = &posterior->power;
    double squares[BASIS_SHELLS] = {0}, counts[BASIS_SHELLS] = {0};
    for (int i = 0; i < basis->coefficient_count; i++)
        if (basis->shell[i] >= 0) {
            squares[basis->shell[i]] += square(terms[i] / (1 - posterior->grid.heat));
            counts[basis->shell[i]]++;
        }
    power->count = 0;
    for (int shell = 0; shell <= basis->band && power->count < LUMP_SHELLS; shell++) {
        double variance = 0;
        for (int other = 0; other < BASIS_SHELLS; other++)
            variance += basis->spread[shell][other] * weights->at[other];
        if (!(variance > 0))
            continue;
        power->at[power->count].frequency =
            shell * basis->lattice->setup->radius / basis->lattice->box;
        power->at[power->count].freedom = counts[shell];
        double excess = counts[shell] * (squares[shell] / variance - 1);
        power->at[power->count].energy =
            counts[shell] +
            excess * (1 - STEEP_ERROR * (steepness_at(posterior->tables, weights, shell)));
        power->at[power->count++].weight = variance / counts[shell];
    }
}

static bool start(Posterior *posterior, int half, const Cut *cut, const ShiftPrior *prior,
                  double contrast_variance) {
    const Tables *tables = posterior->tables;
    posterior->half = half;
    posterior->prior = *prior;
    posterior->contrast_variance = contrast_variance;
    posterior->summits.count = 0;
    memset(posterior->classes, 0, (size_t)tables->model->classes * sizeof(double));
    return grid_start(&posterior->grid, level_views(&tables->search, tables->model, half), cut,
                      contrast_variance);
}

bool posterior_search(Posterior *posterior, int half, const Cut *cut, const ShiftPrior *prior,
                      double contrast_variance, Draw draw) {
    const Level *level = &posterior->tables->search;
    GridSum *grid = &posterior->grid;
    Summits *summits = &posterior->summits;
    Shift shifts[MOST_SHIFTS];
    double uniform[4];
    draw_uniform(draw, uniform);
    int count = shifts_choose(&posterior->shift_room, posterior->tables, half, cut, prior,
                              contrast_variance, uniform[0], shifts),
        best_shift, shift;
    ByShell weights = cut_weights(level->basis.lattice, cut, MAX_BAND);
    double coarseness = level_shortfall(&level->coarseness, &weights),
           shortfall = coarseness + level_shortfall(&level->beyond, &weights),
           range = PEAK_RANGE *
                   (hypot(sqrt(shortfall), GRID_LUCK * coarseness) - sqrt(RESOLVED_SHORTFALL));
    grid->heat = range > WIDEST_RANGE ? (float)fmin(1 - 1e-4, 1 - WIDEST_RANGE / range) : 0;
    if (!count || !start(posterior, half, cut, prior, contrast_variance) ||
        !grid_sum_all(grid, cut, shifts, count))
        return false;
    double least = grid_log_mass(grid, NULL) - fmin(range, WIDEST_RANGE);
    posterior->best = grid_peak(grid, &best_shift);
    for (Posed peak = posterior->best; range > 0; peak = grid_peak(grid, &shift)) {
        summits->at[summits->count++].posed = peak;
        if (grid_take_peak(grid, &peak) < least || summits->count == MOST_SUMMITS ||
            !(grid_log_mass(grid, NULL) > least))
            break;
    }
    posterior->log_rest = grid->heat > 0 ? -INFINITY : grid_log_mass(grid, posterior->classes);
    take_power(posterior, &weights, best_shift);
    return true;
}

bool posterior_search_near(Posterior *posterior, int half, const Cut *cut, const ShiftPrior *prior,
                           const Posed *known) {
    const Model *model = posterior->tables->model;
    const double *centre = known->pose.centre;
    posterior->grid.heat = 0;
    if (!start(posterior, half, cut, prior, model->priors.contrast_variance) ||
        !grid_expand(&posterior->grid, cut, &(Shift){{centre[0], centre[1], centre[2]}, 0}, 1))
        return false;
    posterior->best = posterior->summits.at[posterior->summits.count++].posed = *known;
    posterior->log_rest = -INFINITY;
    ByShell weights = cut_weights(model->lattice, cut, BASIS_SHELLS);
    take_power(posterior, &weights, 0);
    return true;
}

static double share_of(const Posterior *posterior, double log_mass) {
    return exp(log_mass - posterior->log_ratio);
}

static Climber climber_of(const Posterior *posterior, const Cut *cut) {
    const Tables *tables = posterior->tables;
    return (Climber){tables->model,
                     posterior->half,
                     cut,
                     &posterior->prior,
                     posterior->contrast_variance,
                     tables->search.basis.rotation_step,
                     tables->sums_result};
}

void posterior_conclude(Posterior *posterior, const Cut *cut, int band, Draw draw) {
    const Model *model = posterior->tables->model;
    const DiscBasis *basis = &posterior->tables->search.basis;
    Summits *summits = &posterior->summits;
    Climber climber = climber_of(posterior, cut);
    climb_to_summits(&climber, basis->band, band, summits);
    posterior->log_ratio = posterior->log_rest;
    for (int i = 0; i < summits->count; i++)
        posterior->log_ratio = log_add(posterior->log_ratio, summits->at[i].posed.log_mass);
    if (summits->count)
        posterior->best = summits->at->posed;

    double uniform[4], rest = share_of(posterior, posterior->log_rest);
    draw_uniform(draw, uniform);
    for (int index = 0; index < model->classes; index++)
        posterior->classes[index] *= rest;
    posterior->drawn_summit = -1;
    posterior->shift_square = rest > 0 ? rest * posterior->shift_room.stretch *
                                             grid_shift_square(&posterior->grid, &posterior->prior)
                                       : 0;
    double left = uniform[1] - rest;
    for (int i = 0; i < summits->count; i++) {
        double share = share_of(posterior, summits->at[i].posed.log_mass);
        posterior->classes[summits->at[i].posed.class_index] += share;
        Pose near = summit_draw(model->lattice, &summits->at[i], draw);
        posterior->shift_square += share * shift_square(&posterior->prior, near.centre);
        posterior->drawn_summit = left >= 0 ? i : posterior->drawn_summit;
        left -= share;
    }
    posterior->drawn = posterior->drawn_summit >= 0 ? summits->at[posterior->drawn_summit].posed
                                                    : grid_draw_pose(&posterior->grid, uniform[2]);
}

void posterior_keep_known(Posterior *posterior) {
    Posed *known = &posterior->summits.at->posed;
    *known = (Posed){.pose = known->pose, .class_index = known->class_index, .contrast = 1};
    posterior->best = posterior->drawn = *known;
    posterior->drawn_summit = 0;
    posterior->log_ratio = 0;
    posterior->classes[known->class_index] = 1;
    posterior->shift_square = shift_square(&posterior->prior, known->pose.centre);
}

Pose posterior_mode(const Posterior *posterior, const Cut *cut, int band) {
    const DiscBasis *basis = &posterior->tables->search.basis;
    if (posterior->summits.count)
        return posterior->summits.at->posed.pose;
    Summits own = {1, {{.posed = posterior->best}}};
    Climber climber = climber_of(posterior, cut);
    climb_to_summits(&climber, basis->band, band, &own);
    return own.at->posed.pose;
}

void slice_of(const Model *model, int half, const Cut *cut, const Posed *posed, Slice slice) {
    const Lattice *lattice = model->lattice;
    int known = lattice->ends[min_int(cut->band, model->band + LEAKED_SHELLS)],
        all = whole_runs(lattice->ends[cut->band]);
    Pose pose = pose_in_cut(cut, &posed->pose);
    lattice->kernels->extract(&model->maps[model_reference(model, posed->class_index, half)], &pose,
                              frequencies_between(lattice, 0, known), slice);
    memset(slice.re + known, 0, (size_t)(all - known) * sizeof(float));
    memset(slice.im + known, 0, (size_t)(all - known) * sizeof(float));
}

/* Lists a z - (a^2 + v) W S and (a^2 + v) W, times a share, for the shells from `first` on. */
static bool add_at_pose(const Posterior *posterior, const Cut *cut, const Posed *posed,
                        double share, int first, Gradient *gradient) {
    const Model *model = posterior->tables->model;
    int start = shell_start(model->lattice, first), end = model->lattice->ends[gradient->band];
    if (!(share > 0) || start >= end)
        return true;
    Pose pose = pose_in_cut(cut, &posed->pose);
    Matched out = insertions_add(gradient->insertions,
                                 reference_of(posed->class_index, posterior->half), &pose, start,
                                 end),
            data = cut->data;
    if (!out.re)
        return false;
    Slice slice = gradient->slice;
    slice_of(model, posterior->half, cut, posed, slice);
    float gain = (float)(share * posed->contrast),
          weight = (float)(share * (square(posed->contrast) + posed->contrast_variance));
#pragma omp simd
    for (int i = start; i < end; i++) {
        float own = out.weight[i] = weight * data.weight[i];
        out.re[i] = gain * data.re[i] - own * slice.re[i];
        out.im[i] = gain * data.im[i] - own * slice.im[i];
    }
    return true;
}

/* Beyond the band of the grid, the drawn pose stands for all that are left on it. */
bool posterior_add(Posterior *posterior, const Cut *cut, const double *factors,
                   Gradient *gradient) {
    const Summits *summits = &posterior->summits;
    double log_kept = -INFINITY, least = posterior->log_ratio + log(LEAST_SHARE);
    bool is_broad = posterior->log_rest > least, ok = true;
    for (int i = -1; i < summits->count; i++) {
        double log_mass = i < 0 ? posterior->log_rest : summits->at[i].posed.log_mass;
        log_kept = log_mass > least ? log_add(log_kept, log_mass) : log_kept;
    }
    for (const Summit *summit = summits->at;
         summit < summits->at + summits->count && summit->posed.log_mass > least && ok; summit++) {
        const Posed *posed = &summit->posed;
        double share = factors[posed->class_index] * exp(posed->log_mass - log_kept);
        gradient->tallies->of[reference_of(posed->class_index, posterior->half)]
            .views[direction_of(posed->pose.rotation.matrix[2])] += share;
        ok = add_at_pose(posterior, cut, posed, share, 0, gradient);
    }
    return ok &&
           (!is_broad ||
            (grid_add(&posterior->grid, log_kept, factors, &gradient->views[posterior->half]) &&
             (posterior->drawn_summit >= 0 ||
              add_at_pose(posterior, cut, &posterior->drawn, factors[posterior->drawn.class_index],
                          posterior->tables->search.basis.band + 1, gradient))));
}

bool posterior_add_beyond(const Posterior *posterior, const Cut *cut, Gradient *gradient) {
    return add_at_pose(posterior, cut, &posterior->drawn, 1,
                       posterior->tables->search.basis.band + 1, gradient);
}

void posterior_free(Posterior *posterior) {
    shift_room_free(&posterior->shift_room);
    grid_sum_free(&posterior->grid);
}
