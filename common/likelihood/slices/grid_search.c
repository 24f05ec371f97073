#include "common/likelihood/slices/grid_search.h"

#include "common/core/pose/likelihood.h"
#include "common/likelihood/slices/tuning.h"

#include <stdlib.h>

/* The log ratio of a lane that holds no view. */
#define NO_VIEW (-1e30F)

static bool make_room(GridSearch *search, const ViewSet *fine) {
    const Rings *rings = fine->rings;
    size_t samples = 2 * (size_t)rings->samples.count, terms = 2 * (size_t)rings->term_count,
           scores = 2 * (size_t)rings->turn_count, panels = (size_t)fine->panels;
    size_t likelihoods = panels * sizeof(RunLikelihood) / sizeof(Run), masses = 2 * panels * RUN;
    if (!buffer_reserve(&search->room, 1 + samples + terms + scores + panels + likelihoods + masses,
                        sizeof(Run)))
        return false;
    char *start = search->room.data;
    search->samples = (Run *)(start + (-(uintptr_t)start & (sizeof(Run) - 1)));
    search->terms = search->samples + samples;
    search->scores = search->terms + terms;
    search->energies = search->scores + scores;
    search->likelihoods = (RunLikelihood *)(search->energies + panels);
    search->masses = (search->energies + panels + likelihoods)->lane;
    return true;
}

static void use_views(GridSearch *search, const ViewSet *views, const Particle *particle) {
    search->views = views;
    search->top = NO_VIEW / 2;
    int ring_count = views->rings->ring_count;
    for (int panel = 0; panel < views->panels; panel++) {
        Run *energy = &search->energies[panel];
        *energy = (Run){0};
        for (int ring = 0; ring < ring_count; ring++)
            for (int lane = 0; lane < RUN; lane++)
                energy->lane[lane] += particle->ring_weight[ring] *
                                      views->powers[panel * ring_count + ring].lane[lane];
        RunLikelihood *run = &search->likelihoods[panel];
        search->lattice->kernels->set_likelihoods(energy, (float)search->prior.contrast_variance,
                                                  run);
        for (int lane = max_int(0, views->count - panel * RUN); lane < RUN; lane++)
            run->offset.lane[lane] = NO_VIEW;
    }
}

static int cells_per_shift(const GridSearch *search) {
    return 2 * RUN * search->views->panels;
}

static float score_panel(const GridSearch *search, int slot, int panel, float floor,
                         Run masses[2]) {
    const Rings *rings = search->views->rings;
    return search->lattice->kernels->score_turns(
        rings, search->terms, slot, search->views->terms + (ptrdiff_t)2 * panel * rings->term_count,
        &search->likelihoods[panel], floor, search->scores, masses);
}

/* Weighs up to RUN shifts, and keeps their terms and cells. */
static void weigh_shifts(GridSearch *search, const Particle *particle, GridShift *shifts,
                         int count) {
    const SliceKernels *kernels = search->lattice->kernels;
    const Rings *rings = search->views->rings;
    Run lanes[2] = {0}, *re = search->samples, *im = re + rings->samples.count;
    for (int i = 0; i < count; i++) {
        lanes[0].lane[i] = shifts[i].x;
        lanes[1].lane[i] = shifts[i].y;
    }
    kernels->unshift(rings, particle->ring_re, particle->ring_im, lanes, count, re, im);
    kernels->expand(rings, re, im, count, search->terms);
    /* A panel stays in the nearest cache while all the shifts meet it. */
    ptrdiff_t runs = 2 * (ptrdiff_t)search->views->panels;
    Run *masses = (Run *)search->masses;
    for (ptrdiff_t panel = 0; panel < search->views->panels; panel++)
        for (int i = 0; i < count; i++) {
            float top = shifts[i].log_prior +
                        score_panel(search, i, (int)panel,
                                    search->top - shifts[i].log_prior - NEGLIGIBLE_CELL,
                                    masses + i * runs + 2 * panel);
            search->top = top > search->top ? top : search->top;
        }
    for (int i = 0; i < count; i++)
        shifts[i].log_mass = kernels->sum_masses(masses + i * runs, (int)runs, shifts[i].log_prior);
}

/* The coarse band needs only the nodes, and then the best shifts between them. */
static void weigh_coarsely(GridSearch *search, const ViewSet *coarse, const Particle *particle) {
    ShiftGrid *grid = &search->shifts;
    use_views(search, coarse, particle);
    for (int first = 0; first < grid->node_count; first += RUN)
        weigh_shifts(search, particle, grid->at + first, min_int(RUN, grid->node_count - first));
    shifts_interpolate(grid);
    int between = grid->count - grid->node_count, best = min_int(RUN, between);
    shifts_rank(grid->at + grid->node_count, between, best);
    weigh_shifts(search, particle, grid->at + grid->node_count, best);
}

/* The brighter the copy, the more the coarse grid misjudges a shift, so the best few always stay.
 */
static int count_likely_shifts(const ShiftGrid *grid) {
    float top = -INFINITY;
    int count = 0;
    for (int i = 0; i < grid->count; i++)
        top = grid->at[i].log_mass > top ? grid->at[i].log_mass : top;
    for (int i = 0; i < grid->count; i++)
        count += grid->at[i].log_mass > top - NEGLIGIBLE_SHIFT;
    return max_int(LEAST_SHIFTS, count);
}

bool grid_search(GridSearch *search, const Views *views, const Particle *particle, PosePrior prior,
                 ShiftChoice choice, Draw draw, double *gain) {
    const ViewSet *fine = &views->fine;
    ShiftGrid *grid = &search->shifts;
    if (!make_room(search, fine))
        return false;
    search->prior = prior;
    double uniform[4];
    draw.place = -1 - draw.place;
    draw_uniform(draw, uniform);
    shifts_lay(grid, search->lattice, fine->rings->ring_count, particle, prior, uniform);
    if (grid->count > min_int(choice.most, LEAST_SHIFTS))
        weigh_coarsely(search, &views->coarse, particle);
    int kept = min_int(choice.most, count_likely_shifts(grid));
    if (choice.known)
        shifts_favour(grid, choice.known);
    shifts_thin(grid, kept, uniform[2]);
    use_views(search, fine, particle);
    weigh_shifts(search, particle, grid->at, grid->count);
    *gain = -INFINITY;
    for (int i = 0; i < grid->count; i++)
        *gain = log_add(*gain, grid->at[i].log_mass);
    *gain -= log(2.0 * fine->count * fine->rings->turn_count);
    return true;
}

bool grid_weigh(GridSearch *search, const ViewSet *views, const Particle *particle, PosePrior prior,
                GridShift *shifts, int count) {
    if (!make_room(search, views))
        return false;
    search->prior = prior;
    use_views(search, views, particle);
    weigh_shifts(search, particle, shifts, count);
    for (int i = 0; i < count; i++)
        shifts[i].log_mass -= logf(2.F * (float)(views->count * views->rings->turn_count));
    return true;
}

/* At the cell's best turn. */
static Pose pose_in_cell(const GridSearch *search, int cell) {
    int slot = cell / cells_per_shift(search), panel = cell % cells_per_shift(search) / (2 * RUN),
        mirror = cell / RUN % 2, lane = cell % RUN;
    int count = search->views->rings->turn_count, turn = 0;
    Run masses[2];
    score_panel(search, slot, panel, INFINITY, masses);
    const Run *scores = search->scores + (ptrdiff_t)mirror * count;
    for (int i = 1; i < count; i++)
        turn = scores[i].lane[lane] > scores[turn].lane[lane] ? i : turn;
    const GridShift *shift = &search->shifts.at[slot];
    return (Pose){view_rotation(search->views, panel * RUN + lane, mirror, turn),
                  {shift->x, shift->y, 0}};
}

enum { RANKED_CELLS = 40 };

static int rank_cells(const GridSearch *search, int ranked[RANKED_CELLS]) {
    const float *masses = search->masses;
    float floor = search->top - PEAK_RANGE - PEAK_SHARE * fabsf(search->top);
    int count = 0;
    for (int cell = 0, end = search->shifts.count * cells_per_shift(search); cell < end; cell++) {
        if (!(masses[cell] > floor))
            continue;
        int place = count < RANKED_CELLS ? count++ : count - 1;
        for (; place > 0 && masses[ranked[place - 1]] < masses[cell]; place--)
            ranked[place] = ranked[place - 1];
        ranked[place] = cell;
        if (count == RANKED_CELLS)
            floor = masses[ranked[count - 1]];
    }
    return count;
}

int grid_peaks(const GridSearch *search, const Symmetry *symmetry, int most, Pose *peaks) {
    int ranked[RANKED_CELLS] = {0}, cells = max_int(1, rank_cells(search, ranked)), count = 0;
    double apart = PEAK_STEPS * rotation_step(search->lattice, search->views->rings->ring_count);
    for (int i = 0; i < cells && count < most; i++) {
        Pose pose = pose_in_cell(search, ranked[i]);
        int other = 0;
        while (other < count &&
               symmetry_angle(symmetry, &pose.rotation, &peaks[other].rotation) > apart)
            other++;
        if (other == count)
            peaks[count++] = pose;
    }
    return count;
}

void grid_search_free(GridSearch *search) {
    buffer_free(&search->room);
}
