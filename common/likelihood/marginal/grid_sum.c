#include "common/likelihood/marginal/grid_sum.h"

#include <string.h>

/* In nats: a cell whose best pose is this far below the best of all counts for nothing. */
#define NEGLIGIBLE_CELL 12.0F
/* A cell with less of the posterior than this adds nothing to the gradient. */
#define LEAST_CELL_SHARE 1e-4F
/* In steps of the grid: the poses this near to a peak belong to it. */
#define PEAK_STEPS 1.6

static int likelihoods_per_panel(const DiscBasis *basis) {
    return basis->measured ? basis->node_count : 1;
}

static void set_node_weights(const GridSum *sum, const Cut *cut) {
    const DiscBasis *basis = sum->views->basis;
    for (int node = 0; node < basis->node_count && basis->measured; node++)
        sum->node_weights[node] = (1 - sum->heat) * (float)cut->scale;
    for (int first = 0, end = 0; first < basis->count && !basis->measured; first = end) {
        float total = 0;
        for (; end < basis->count && basis->node[end] == basis->node[first]; end++)
            total += cut->data.weight[end];
        sum->node_weights[basis->node[first]] = (1 - sum->heat) * total / (float)(end - first);
    }
}

bool grid_start(GridSum *sum, const Views *views, const Cut *cut, double contrast_variance) {
    const DiscBasis *basis = views->basis;
    int per_panel = likelihoods_per_panel(basis), nodes = basis->node_count / per_panel;
    size_t likelihood_runs =
        (size_t)views->panels * (size_t)per_panel * sizeof(RunLikelihood) / sizeof(Run);
    if (!runs_reserve(&sum->fixed_room,
                      likelihood_runs + (size_t)whole_runs(basis->node_count) / RUN))
        return false;
    sum->views = views;
    sum->contrast_variance = contrast_variance;
    sum->likelihoods = (RunLikelihood *)sum->fixed_room.at;
    sum->node_weights = sum->fixed_room.at[likelihood_runs].lane;
    set_node_weights(sum, cut);
    const Run *power = views->powers;
    for (int i = 0; i < views->panels * per_panel; i++) {
        Run energy = {0};
        for (int node = 0; node < nodes; node++)
            run_add_scaled(&energy, sum->node_weights[node], power++);
        basis->lattice->kernels->set_likelihood(&energy, &views->log_priors[i / per_panel],
                                                (float)contrast_variance, &sum->likelihoods[i]);
    }
    return true;
}

bool grid_expand(GridSum *sum, const Cut *cut, const Shift *shifts, int count) {
    const DiscBasis *basis = sum->views->basis;
    ptrdiff_t coefficients = basis->coefficient_count,
              kept = whole_runs(count * basis->coefficient_count) / RUN;
    if (!runs_reserve(&sum->room, (size_t)(kept + 2 * (ptrdiff_t)basis->count + coefficients +
                                           basis->work_runs)))
        return false;
    Run *spectra = sum->room.at + kept, *terms = spectra + 2 * (ptrdiff_t)basis->count;
    sum->terms = sum->room.at->lane;
    sum->shift_count = count;
    memcpy(sum->shifts, shifts, (size_t)count * sizeof *shifts);
    for (int first = 0; first < count; first += RUN) {
        int lanes = min_int(RUN, count - first);
        Run offsets[3] = {0};
        for (int i = 0; i < 3 * lanes; i++)
            offsets[i % 3].lane[i / 3] =
                (float)(shifts[first + i / 3].centre[i % 3] - cut->centre[i % 3]);
        basis->lattice->kernels->unshift(frequencies_between(basis->lattice, 0, basis->count),
                                         basis->count, cut->data, offsets, lanes, spectra,
                                         spectra + basis->count);
        basis_analyse(basis, spectra, lanes, terms, terms + coefficients);
        for (int lane = 0; lane < lanes; lane++)
            for (ptrdiff_t i = 0; i < coefficients; i++)
                sum->terms[(first + lane) * coefficients + i] =
                    (1 - sum->heat) * terms[i].lane[lane];
    }
    return true;
}

static ViewPanel panel_of(const GridSum *sum, int panel) {
    const DiscBasis *basis = sum->views->basis;
    return (ViewPanel){sum->views->terms + (ptrdiff_t)panel * basis->coefficient_count,
                       sum->likelihoods + (ptrdiff_t)panel * likelihoods_per_panel(basis),
                       (float)(-1 / sum->contrast_variance), lanes_in_panel(sum->views, panel)};
}

static int cell_count(const GridSum *sum) {
    return sum->views->panels * sum->shift_count;
}

/* A cell that is not kept leaves its room to the next, which is then still in the cache. */
static bool weigh(GridSum *sum, bool keeps) {
    const DiscBasis *basis = sum->views->basis;
    size_t count = (size_t)cell_count(sum), heads = count * sizeof(Cell) / sizeof(Run),
           array = MIRRORS * (size_t)basis->series.turn_count;
    if (!runs_reserve(&sum->cell_room, heads + count + 2 * array * (2 + (keeps ? count : 0))))
        return false;
    sum->cells = (Cell *)sum->cell_room.at;
    sum->masses = sum->cell_room.at + heads;
    sum->top = -INFINITY;
    Run *slots[2] = {sum->masses + count, sum->masses + count + 2 * array},
        *unused = slots[1] + 2 * array;
    for (int index = 0; index < sum->views->panels; index++) {
        ViewPanel panel = panel_of(sum, index);
        for (int first = 0; first < sum->shift_count; first += 2) {
            Cell *cells = sum->cells + (ptrdiff_t)index * sum->shift_count + first;
            int size = min_int(2, sum->shift_count - first);
            for (int k = 0; k < size; k++) {
                cells[k].scores = slots[k];
                cells[k].weights = slots[k] + array;
                cells[k].terms = sum->terms + (ptrdiff_t)(first + k) * basis->coefficient_count;
                cells[k].log_prior = (float)sum->shifts[first + k].log_prior;
            }
            sum->top = basis->lattice->kernels->weigh_cells(&basis->series, &panel, cells, size,
                                                            sum->top, NEGLIGIBLE_CELL);
            for (int k = 0; k < size && keeps; k++)
                if (cells[k].is_weighed) {
                    slots[k] = unused;
                    unused += 2 * array;
                }
        }
    }
    for (size_t i = 0; i < count; i++)
        if (sum->cells[i].is_weighed)
            basis->lattice->kernels->cell_masses(&sum->cells[i], sum->top, &sum->masses[i]);
        else
            sum->masses[i] = (Run){0};
    return true;
}

bool grid_sum_all(GridSum *sum, const Cut *cut, const Shift *shifts, int count) {
    return grid_expand(sum, cut, shifts, count) && weigh(sum, true);
}

/* Far below the top, a shift has the mass of its best pose. */
bool grid_sum_each(GridSum *sum, const Cut *cut, const Shift *shifts, int count,
                   float *log_masses) {
    if (!grid_expand(sum, cut, shifts, count) || !weigh(sum, false))
        return false;
    for (int shift = 0; shift < count; shift++) {
        float total = 0, best = -INFINITY;
        for (int i = shift; i < cell_count(sum); i += count) {
            total += run_sum(&sum->masses[i]);
            for (int lane = 0; lane < RUN; lane++)
                best = sum->cells[i].top.lane[lane] > best ? sum->cells[i].top.lane[lane] : best;
        }
        best += (float)shifts[shift].log_prior;
        log_masses[shift] = best > sum->top - NEGLIGIBLE_CELL ? sum->top + logf(total) : best;
    }
    return true;
}

double grid_log_mass(const GridSum *sum, double *classes) {
    const Views *views = sum->views;
    double total = 0;
    for (int panel = 0; panel < views->panels; panel++) {
        Run masses = {0};
        for (int shift = 0; shift < sum->shift_count; shift++)
            run_add_scaled(&masses, 1, &sum->masses[panel * sum->shift_count + shift]);
        for (int lane = 0; lane < lanes_in_panel(views, panel); lane++) {
            total += masses.lane[lane];
            if (classes)
                classes[lane_class(views, panel * RUN + lane)] += masses.lane[lane];
        }
    }
    for (int index = 0; index < views->model->classes && classes && total > 0; index++)
        classes[index] /= total;
    return sum->top + log(total);
}

double grid_shift_square(const GridSum *sum, const ShiftPrior *prior) {
    double total = 1e-300, squares = 0;
    for (int shift = 0; shift < sum->shift_count; shift++) {
        Run masses = {0};
        for (int i = shift; i < cell_count(sum); i += sum->shift_count)
            run_add_scaled(&masses, 1, &sum->masses[i]);
        total += run_sum(&masses);
        squares += run_sum(&masses) * shift_square(prior, sum->shifts[shift].centre);
    }
    return squares / total;
}

static Posed posed_at(const GridSum *sum, int cell, int lane, int pose) {
    const DiscBasis *basis = sum->views->basis;
    int panel = cell / sum->shift_count, number = panel * RUN + lane;
    const RunLikelihood *likelihood =
        panel_of(sum, panel).likelihoods + (basis->measured ? pose : 0);
    const double *centre = sum->shifts[cell % sum->shift_count].centre;
    double variance = 2 * likelihood->bend.lane[lane];
    return (Posed){
        {basis_rotation(basis, lane_frame(sum->views, number), pose),
         {centre[0], centre[1], centre[2]}},
        lane_class(sum->views, number),
        fmax(0, likelihood->slope.lane[lane] + variance * sum->cells[cell].scores[pose].lane[lane]),
        variance,
        -INFINITY};
}

/* The shifts near a peak, by their numbers. */
typedef struct {
    int count, at[MOST_SHIFTS];
} NearShifts;

static NearShifts shifts_near(const GridSum *sum, const double centre[3]) {
    NearShifts near = {0};
    for (int shift = 0; shift < sum->shift_count; shift++) {
        const double *own = sum->shifts[shift].centre;
        if (square(own[0] - centre[0]) + square(own[1] - centre[1]) + square(own[2] - centre[2]) <
            square(PEAK_STEPS * sum->views->basis->shift_step))
            near.at[near.count++] = shift;
    }
    return near;
}

/* Takes some turns of one lane at those shifts, and gives their mass over exp(top). */
static double take_turns(GridSum *sum, const NearShifts *near, int number, int mirror, double turn,
                         double reach) {
    const DiscBasis *basis = sum->views->basis;
    int count = basis->series.turn_count, lane = number % RUN, first = (int)ceil(turn - reach),
        length = min_int(count, (int)floor(turn + reach) + 1 - first);
    first = wrap(first, count);
    double taken = 0;
    for (int k = 0; k < near->count; k++) {
        int index = number / RUN * sum->shift_count + near->at[k];
        Cell *cell = &sum->cells[index];
        float *mass = &sum->masses[index].lane[lane], whole = cell->mass.lane[lane], own = 0;
        if (!(*mass > 0))
            continue;
        for (int i = first; i < first + length; i++) {
            float *weight = &cell->weights[mirror * count + (i < count ? i : i - count)].lane[lane];
            own += *weight;
            *weight = 0;
        }
        float rest = whole - own;
        /* A small difference would be mostly rounding. */
        if (rest < whole / 128) {
            rest = 0;
            for (int pose = 0; pose < basis_poses(basis); pose++)
                rest += cell->weights[pose].lane[lane];
        }
        taken += *mass * own / whole;
        *mass *= rest / whole;
        cell->mass.lane[lane] = rest;
    }
    return taken;
}

double grid_take_peak(GridSum *sum, const Posed *peak) {
    const Views *views = sum->views;
    const DiscBasis *basis = views->basis;
    const Symmetry *symmetry = &basis->lattice->symmetry;
    NearShifts near = shifts_near(sum, peak->pose.centre);
    double limit = fmin(1, PEAK_STEPS * basis->rotation_step), least = cos(limit),
           per_radian = basis->series.turn_count / (2 * M_PI), taken = 0;
    int first_lane = 0;
    while (lane_class(views, first_lane) != peak->class_index)
        first_lane += views->view_count;
    for (int k = 0; k < symmetry->order; k++) {
        Rotation image = rotation_product(&peak->pose.rotation, &symmetry->elements[k]);
        for (int view = 0; view < views->view_count; view++) {
            const Rotation *frame = &views->frames[view];
            double cosine = dot_product(image.matrix[2], frame->matrix[2]);
            if (fabs(cosine) <= least)
                continue;
            /* A mirror image turns the frame's y over. */
            double sign = cosine < 0 ? -1 : 1;
            float angle = atan2f((float)(dot_product(image.matrix[1], frame->matrix[0]) -
                                         sign * dot_product(image.matrix[0], frame->matrix[1])),
                                 (float)(dot_product(image.matrix[0], frame->matrix[0]) +
                                         sign * dot_product(image.matrix[1], frame->matrix[1]))),
                  tilt = acosf(fminf(1, fabsf((float)cosine)));
            taken += take_turns(sum, &near, first_lane + view, cosine < 0, angle * per_radian - 0.5,
                                sqrt(fmax(0, square(limit) - square(tilt))) * per_radian);
        }
    }
    return sum->top + log(taken);
}

Posed grid_peak(const GridSum *sum, int *shift) {
    int cell = 0, lane = 0, pose = 0;
    float heaviest = -1;
    for (int i = 0; i < cell_count(sum); i++) {
        if (!sum->cells[i].is_weighed || !(run_sum(&sum->masses[i]) > heaviest))
            continue;
        for (int k = 0; k < lanes_in_panel(sum->views, i / sum->shift_count); k++)
            if (sum->masses[i].lane[k] > heaviest)
                heaviest = sum->masses[cell = i].lane[lane = k];
    }
    const Run *weights = sum->cells[cell].weights;
    float most = weights->lane[lane];
    for (int i = 1, count = basis_poses(sum->views->basis); i < count; i++)
        if (weights[i].lane[lane] > most)
            most = weights[pose = i].lane[lane];
    *shift = cell % sum->shift_count;
    return posed_at(sum, cell, lane, pose);
}

/* Spends a uniform number on one of some weights, and leaves what is left of it uniform. */
static int choose(const float *weights, ptrdiff_t step, int count, double *uniform) {
    double total = 0;
    int chosen = 0;
    for (int i = 0; i < count; i++)
        total += weights[i * step];
    double left = *uniform * total;
    for (int i = 0; i < count && left >= 0; left -= weights[step * i++])
        if (weights[i * step] > 0) {
            chosen = i;
            *uniform = fmin(1, left / weights[i * step]);
        }
    return chosen;
}

Posed grid_draw_pose(const GridSum *sum, double uniform) {
    double total = 0;
    int cell = 0;
    for (int i = 0; i < cell_count(sum); i++)
        total += run_sum(&sum->masses[i]);
    double left = uniform * total;
    for (int i = 0; i < cell_count(sum) && left >= 0; i++) {
        float mass = run_sum(&sum->masses[i]);
        if (mass > 0) {
            cell = i;
            uniform = fmin(1, left / mass);
        }
        left -= mass;
    }
    int lanes = lanes_in_panel(sum->views, cell / sum->shift_count),
        lane = choose(sum->masses[cell].lane, 1, lanes, &uniform);
    return posed_at(sum, cell, lane,
                    choose(&sum->cells[cell].weights->lane[lane], RUN,
                           basis_poses(sum->views->basis), &uniform));
}

static void add_panel(const GridSum *sum, int index, float log_total, const Run *factors,
                      ViewSums *sums) {
    const DiscBasis *basis = sum->views->basis;
    const Cell *cells[MOST_SHIFTS];
    Run masses = {0}, squares[MIRRORS * MOST_TURNS],
        *weights = sums->weights + (ptrdiff_t)index * basis->node_count;
    float scale = expf(fminf(60, sum->top - log_total));
    int count = 0, per_panel = likelihoods_per_panel(basis);
    for (int i = index * sum->shift_count; i < (index + 1) * sum->shift_count; i++)
        if (scale * run_sum(&sum->masses[i]) > LEAST_CELL_SHARE) {
            cells[count++] = &sum->cells[i];
            run_add_scaled(&masses, scale, &sum->masses[i]);
        }
    if (count == 0)
        return;
    ViewPanel panel = panel_of(sum, index);
    basis->lattice->kernels->add_cells(&basis->series, &panel, cells, count, log_total, factors,
                                       sums->terms + (ptrdiff_t)index * basis->coefficient_count,
                                       memset(squares, 0, (size_t)per_panel * sizeof(Run)));
    for (int node = 0; node < basis->node_count; node++)
        run_add_scaled(&weights[node], sum->node_weights[node],
                       &squares[basis->measured ? node : 0]);
    for (int lane = 0; lane < RUN; lane++)
        sums->copies[index].lane[lane] += factors->lane[lane] * masses.lane[lane];
}

bool grid_add(GridSum *sum, double log_total, const double *factors, ViewSums *sums) {
    const Views *views = sum->views;
    if (!view_sums_open(sums, views))
        return false;
    for (int panel = 0; panel < views->panels; panel++) {
        Run own = {0};
        for (int lane = 0; lane < lanes_in_panel(views, panel); lane++)
            own.lane[lane] = (float)factors[lane_class(views, panel * RUN + lane)];
        add_panel(sum, panel, (float)log_total, &own, sums);
    }
    return true;
}

void grid_sum_free(GridSum *sum) {
    pool_free(&sum->fixed_room.pool);
    pool_free(&sum->room.pool);
    pool_free(&sum->cell_room.pool);
}
