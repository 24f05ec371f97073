#include "common/likelihood/marginal/shifts.h"

#include <stdlib.h>

/* In deviations of the prior: the widest step that still integrates it to 1%. */
#define WIDEST_STEP 1.8
/* In nats: a screen that falls short by more than this is trusted that many times less. */
#define TRUSTED_SHORTFALL 2.0

typedef struct {
    Shift shift;
    int at[3];
    double weight; /* first its log */
} Candidate;

double level_shortfall(const ByShell *per_weight, const ByShell *weights) {
    double total = 0;
    for (int shell = 1; shell <= MAX_BAND; shell++)
        total += per_weight->at[shell] * weights->at[shell];
    return total;
}

static Shift shift_at(const ShiftPrior *prior, double step, const int at[3]) {
    return (Shift){{prior->site[0] + step * at[0], prior->site[1] + step * at[1],
                    prior->site[2] + step * at[2]},
                   0};
}

/* Gives their number. */
static int lay_candidates(ShiftRoom *room, int dim, const ShiftPrior *prior, double step, Box all) {
    Candidate *candidates = room->candidates.data;
    int count = 0;
    double total = 0, squares = 0, log_cell = dim * log(step);
    FOR_EACH_POINT (at, all) {
        if (step * point_norm(at) > prior->reach)
            continue;
        Candidate *own = &candidates[count++];
        *own = (Candidate){shift_at(prior, step, at), {at[0], at[1], at[2]}, 0};
        own->shift.log_prior = shift_log_density(prior, own->shift.centre) + log_cell;
        double mass = expf((float)own->shift.log_prior);
        total += mass;
        squares += mass * shift_square(prior, own->shift.centre);
    }
    room->stretch = prior->is_whole && squares > 0 ? dim * prior->variance * total / squares : 1;
    for (int i = 0; i < count; i++)
        candidates[i].weight = candidates[i].shift.log_prior -= prior->is_whole ? log(total) : 0;
    return count;
}

/* The nodes are the shifts at every `stride` steps, as far as the candidates need them. */
typedef struct {
    Box box;
    int stride;
    float *log_ratios; /* NaN where a node is not needed */
} Nodes;

/* The log ratio between the nodes. With `marks`, it only notes which are needed. */
static double between_nodes(const Nodes *nodes, const int at[3], bool marks) {
    Box cell = {{0}, {1, 1, 1}};
    for (int axis = 0; axis < 3; axis++) {
        int rest = wrap(at[axis], nodes->stride);
        cell.lo[axis] = (at[axis] - rest) / nodes->stride;
        cell.size[axis] += rest > 0;
    }
    double value = 0;
    FOR_EACH_POINT (node, cell) {
        float *own = &nodes->log_ratios[box_index(&nodes->box, node)];
        double share = 1;
        for (int axis = 0; axis < 3; axis++)
            share *= 1 - fabs((double)at[axis] / nodes->stride - node[axis]);
        *own = marks ? 0 : *own;
        value += share * *own;
    }
    return value;
}

static bool weigh_nodes(GridSum *screen, const Cut *cut, const ShiftPrior *prior, double step,
                        const Nodes *nodes) {
    Shift shifts[RUN];
    float *places[RUN], log_ratios[RUN];
    int count = 0;
    size_t left = volume_of(nodes->box.size);
    FOR_EACH_POINT (node, nodes->box) {
        places[count] = &nodes->log_ratios[box_index(&nodes->box, node)];
        shifts[count] = shift_at(prior, step * nodes->stride, node);
        count += !isnan(*places[count]);
        if (count < RUN && --left > 0)
            continue;
        left -= count == RUN;
        if (count && !grid_sum_each(screen, cut, shifts, count, log_ratios))
            return false;
        for (; count > 0; count--)
            *places[count - 1] = log_ratios[count - 1];
    }
    return true;
}

static bool screen_candidates(ShiftRoom *room, const Tables *tables, const Cut *cut,
                              const ShiftPrior *prior, double step, int count) {
    const Level *level = tables->screen;
    const Lattice *lattice = level->basis.lattice;
    Candidate *candidates = room->candidates.data;
    Nodes nodes = {.stride = (int)fmax(1, level->basis.shift_step / step + 0.6)};
    nodes.box = box_around_origin(lattice->dim, (int)(prior->reach / step) / nodes.stride + 1);
    if (!buffer_reserve(&room->nodes, volume_of(nodes.box.size), sizeof(float)))
        return false;
    nodes.log_ratios = room->nodes.data;
    for (size_t i = 0; i < volume_of(nodes.box.size); i++)
        nodes.log_ratios[i] = NAN;
    for (int i = 0; i < count; i++)
        between_nodes(&nodes, candidates[i].at, true);
    if (!weigh_nodes(&room->screen, cut, prior, step, &nodes))
        return false;
    ByShell weights = cut_weights(lattice, cut, level->basis.band);
    double trust = fmin(1, TRUSTED_SHORTFALL / level_shortfall(&level->coarseness, &weights));
    for (int i = 0; i < count; i++)
        candidates[i].weight += trust * between_nodes(&nodes, candidates[i].at, false);
    return true;
}

static int compare_candidates(const void *a, const void *b) {
    double gap = ((const Candidate *)b)->weight - ((const Candidate *)a)->weight;
    return (gap > 0) - (gap < 0);
}

/* Systematic sampling, which keeps at least one and at most one more than the inverse share. */
static int thin(Candidate *candidates, int count, double share, double uniform, Shift *shifts) {
    double top = -INFINITY, total = 0;
    for (int i = 0; i < count; i++)
        top = candidates[i].weight > top ? candidates[i].weight : top;
    for (int i = 0; i < count; i++)
        total += candidates[i].weight = expf((float)(candidates[i].weight - top));
    int kept = 0;
    double certain = share * total;
    for (int i = 0; i < count && kept < MOST_SHIFTS; i++) {
        double chance = candidates[i].weight < certain ? candidates[i].weight / certain : 1;
        if ((uniform -= chance) > 0)
            continue;
        uniform++;
        candidates[kept] = candidates[i];
        candidates[kept++].shift.log_prior -= log(chance);
    }
    qsort(candidates, (size_t)kept, sizeof *candidates, compare_candidates);
    for (int i = 0; i < kept; i++)
        shifts[i] = candidates[i].shift;
    return kept;
}

int shifts_choose(ShiftRoom *room, const Tables *tables, int half, const Cut *cut,
                  const ShiftPrior *prior, double contrast_variance, double uniform,
                  Shift shifts[MOST_SHIFTS]) {
    int dim = tables->model->lattice->dim;
    double step = tables->search.basis.shift_step;
    if (prior->variance > 0)
        step = fmin(step, WIDEST_STEP * sqrt(prior->variance));
    Box all = box_around_origin(dim, (int)(prior->reach / step));
    if (!buffer_reserve(&room->candidates, volume_of(all.size), sizeof(Candidate)))
        return 0;
    int count = lay_candidates(room, dim, prior, step, all);
    double share = tables->certain_share;
    bool screens = tables->screen != &tables->search || count * share > 1;
    if (screens && !(grid_start(&room->screen, level_views(tables->screen, tables->model, half),
                                cut, contrast_variance) &&
                     screen_candidates(room, tables, cut, prior, step, count)))
        return 0;
    return thin(room->candidates.data, count, share, uniform, shifts);
}

void shift_room_free(ShiftRoom *room) {
    grid_sum_free(&room->screen);
    buffer_free(&room->candidates);
    buffer_free(&room->nodes);
}
