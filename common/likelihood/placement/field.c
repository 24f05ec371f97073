#include "common/likelihood/model/bounds.h"
#include "common/likelihood/placement/picks.h"
#include "common/likelihood/placement/placement.h"
#include "common/likelihood/placement/samples.h"

#include <string.h>

/* The sweeps whose mean chances weigh the gradient. Fewer would add noise to it. */
#define GRADIENT_SWEEPS 50
/* In radii: the side of a cell. In the negated field a copy's fringe passes for copies, and those
 * should fall into its own cell. */
#define EVIDENCE_CELL 3
/* The share of a copy's energy that its fringe can still gain in another cell. Differences are
 * counted in that unit, or the fringes of a few very bright copies would outvote them. */
#define FRINGE_SHARE 0.02

/* Adds what each place of the core gains to its half, and with a sign to its cell. */
static void add_gains(const Arrangement *arrangement, Box cells, double side, double *differences,
                      double halves[HALVES]) {
    const ItemWorker *worker = arrangement->worker;
    const ItemHead *head = &worker->item.head;
    const Gas *gas = &worker->gas;
    arrangement_gains(arrangement);
    FOR_EACH_POINT (point, gas->places) {
        double place[3], gain = gas->chances[box_index(&gas->places, point)];
        scan_place(&worker->scan, point, place);
        if (!region_holds(&head->core, place))
            continue;
        halves[half_at_place(head, place) ^ arrangement->request.is_crossed] += gain;
        int cell[3];
        for (int axis = 0; axis < 3 && differences; axis++)
            cell[axis] = (int)((round(place[axis]) - head->core.lo[axis]) / side);
        if (differences)
            differences[box_index(&cells, cell)] += arrangement->request.is_negated ? -gain : gain;
    }
}

/* Each cell gives one piece of evidence. */
static bool judge(ItemWorker *worker, Query query, Outcome *outcome) {
    const Box *core = &worker->item.head.core;
    AlignedSums *tallies = worker->gradient.tallies;
    double side = EVIDENCE_CELL * ceil(worker->tables->model->lattice->setup->radius),
           gains[2][HALVES] = {0};
    Box cells = {{0},
                 {(int)ceil(core->size[0] / side), (int)ceil(core->size[1] / side),
                  (int)ceil(core->size[2] / side)}};
    if (!buffer_reserve(&worker->cells, volume_of(cells.size), sizeof(double)))
        return false;
    double *differences = memset(worker->cells.data, 0, volume_of(cells.size) * sizeof(double));
    query.lists = false;
    for (int is_negated = 0; is_negated <= query.seeks_evidence; is_negated++) {
        Arrangement arrangement = arrangement_of(worker, query, true, is_negated);
        if (!arrange(&arrangement))
            return false;
        add_gains(&arrangement, cells, side, differences, gains[is_negated]);
    }
    for (int half = 0; half < HALVES; half++) {
        tallies->of[half].unseen += gains[0][half];
        outcome->log_ratio += gains[0][half];
    }
    double unit = fmax(1, FRINGE_SHARE * worker->tables->energy.at[worker->tables->band]);
    for (size_t i = 0; i < volume_of(cells.size) && query.seeks_evidence; i++)
        evidence_add(&tallies->evidence, differences[i] / unit);
    return true;
}

/* Takes the copy whose posterior the worker holds. */
static bool take_copy(ItemWorker *worker, Query query, const Site *site, const Verdict *verdict,
                      bool is_sampled) {
    Box whole = region_of_whole_copies(worker->tables->model->lattice->setup, &worker->item.head);
    worker->gradient.tallies->found += !verdict->is_junk;
    if (!region_holds(&whole, site->place))
        return true;
    verdict_tally(worker, verdict, query, (double[3]){0});
    return is_sampled
               ? posterior_add_beyond(&worker->posterior, &worker->room.cut, &worker->gradient)
               : verdict_add(worker, verdict, query);
}

/* A site is examined again with only its own copy put back. So copies that touch, or that a filter
 * spreads over each other, are explained together. Two tiles may draw a copy's site on different
 * sides of their border, but they agree on its pose. */
static bool assign_bright_copies(Arrangement *arrangement, Outcome *outcome) {
    ItemWorker *worker = arrangement->worker;
    Query query = arrangement->query;
    const ItemHead *head = &worker->item.head;
    bool is_whole = volume_of(head->core.size) == volume_of(head->size);

    for (Site *site = site_at(worker, 0); site < site_at(worker, worker->site_count); site++) {
        Verdict verdict;

        gas_set(&worker->gas, site->point, VACANT);
        if (!site_examine(worker, site, gas_intensity(&worker->gas, site->point), query, &verdict))
            return false;
        gas_set(&worker->gas, site->point, site->is_taken ? PINNED : VACANT);
        arrangement->pinned -= !site->is_taken;
        if (!is_whole &&
            !region_holds(
                &head->core,
                posterior_mode(&worker->posterior, &worker->room.cut, worker->tables->band).centre))
            continue;
        if (!list_site(worker, site, &verdict, query, outcome) ||
            (site->is_taken && !take_copy(worker, query, site, &verdict, false)))
            return false;
    }
    return true;
}

/* One draw of the gas is counted, and the noise is measured under it. But as a gradient, one draw
 * of faint copies is mostly noise, so theirs comes from all the samples. Among bright copies the
 * gas holds few, and what is no copy must be told from them. */
static bool assign_faint_copies(const Arrangement *arrangement) {
    ItemWorker *worker = arrangement->worker;
    const Tables *tables = worker->tables;
    const ItemHead *head = &worker->item.head;
    Gas *gas = &worker->gas;
    bool is_sampled = arrangement->query.adds && !model_is_splitting(tables->model) &&
                      tables->energy.at[tables->search.basis.band] < BRIGHT_ENERGY;
    if (is_sampled) {
        memset(gas->chances, 0, volume_of(gas->places.size) * sizeof(float));
        arrangement_sweep(arrangement, GRADIENT_SWEEPS, 1.0F / GRADIENT_SWEEPS);
        if (!samples_add(worker, &arrangement->request,
                         box_intersection(head->core, region_of_whole_copies(gas->setup, head))))
            return false;
    }
    FOR_EACH_POINT (point, gas->places) {
        if (gas->states[box_index(&gas->places, point)] != TAKEN)
            continue;
        Site site = site_of_point(worker, &arrangement->request, point, arrangement->draw);
        Verdict verdict;
        if (!site_examine_drawn(worker, &site, arrangement->query, &verdict))
            return false;
        if (!site.is_taken)
            continue;
        site.drawn = worker->posterior.drawn;
        if (!site_keep(worker, &site) ||
            (region_holds(&head->core, site.place) &&
             !take_copy(worker, arrangement->query, &site, &verdict, is_sampled)))
            return false;
        paint_copy(worker, site.half, &site.drawn, site.drawn.contrast);
    }
    return true;
}

static bool assign(ItemWorker *worker, Query query, Outcome *outcome) {
    AlignedSums *tallies = worker->gradient.tallies;
    Arrangement arrangement = arrangement_of(worker, query, false, false);
    if (!arrange(&arrangement) || !assign_bright_copies(&arrangement, outcome) ||
        (query.lists && !list_faint_copies(&arrangement, outcome)) ||
        !assign_faint_copies(&arrangement))
        return false;
    gas_tally(&worker->gas, &tallies->crowd);
    matcher_add_noise(&worker->matcher, &tallies->residual);
    double gains[HALVES] = {0};
    if (query.keeps_weights)
        add_gains(&arrangement, (Box){0}, 0, NULL, gains);
    for (int half = 0; half < HALVES; half++)
        tallies->of[half].seen += gains[half];
    return true;
}

bool expect_in_field(ItemWorker *worker, Query query, Outcome *outcome) {
    const ItemHead *head = &worker->item.head;
    worker->gradient.tallies->pixels += (double)volume_of(
        box_intersection(head->core, searched_region(worker->tables->model->lattice->setup, head))
            .size);
    if (query.judges || query.assigns)
        return (!query.judges || judge(worker, query, outcome)) &&
               (!query.assigns || assign(worker, query, outcome));
    if (!matcher_take(&worker->matcher, worker->tables, &worker->item,
                      band_for_query(worker->tables, query)))
        return false;
    matcher_clear_canvas(&worker->matcher);
    matcher_add_noise(&worker->matcher, &worker->gradient.tallies->residual);
    return true;
}
