#include "common/core/pose/likelihood.h"
#include "common/likelihood/placement/placement.h"
#include "common/likelihood/placement/sites.h"

#include <string.h>

/* A site that is less likely to hold a copy stays so when its neighbours are taken out. */
#define WORTH_A_LOOK 0.1

static bool examine(ItemWorker *worker, Site *site, bool is_negated, Verdict *verdict) {
    const Model *model = worker->tables->model;
    return site_cut(worker, &worker->matcher, site, is_negated) &&
           site_examine(worker, site, site_activity(model), model->priors.contrast_variance,
                        worker->tables->band, verdict);
}

/* The log of the sum of the prior over all arrangements of copies in the core. */
static double log_prior_total(const ItemWorker *worker) {
    const Setup *setup = worker->tables->model->lattice->setup;
    double neighbourhood = ball_volume(setup->dim, least_distance(setup));
    return log1p(site_activity(worker->tables->model) * neighbourhood) / neighbourhood *
           (double)volume_of(worker->item.head.core.size);
}

/* Each cell, two radii wide, gives one piece of evidence. */
static bool judge(ItemWorker *worker, Query query, Outcome *outcome) {
    const Box *core = &worker->item.head.core;
    AlignedSums *tallies = worker->gradient.tallies;
    double side = 2 * ceil(worker->tables->model->lattice->setup->radius);
    Box cells = {{0},
                 {(int)ceil(core->size[0] / side), (int)ceil(core->size[1] / side),
                  (int)ceil(core->size[2] / side)}};
    if (!buffer_reserve(&worker->cells, volume_of(cells.size), sizeof(double)))
        return false;
    double *differences = memset(worker->cells.data, 0, volume_of(cells.size) * sizeof(double));
    outcome->log_ratio = -log_prior_total(worker);
    for (int half = 0; half < HALVES; half++)
        tallies->of[half].unseen += outcome->log_ratio / HALVES;
    for (int is_negated = 0; is_negated <= query.seeks_evidence; is_negated++) {
        int count = sites_find(worker, query, true, is_negated), cell[3];
        for (int index = 0; index < count; index++) {
            Site *site = site_at(worker, index);
            Verdict verdict;
            if (!region_holds(core, site->place))
                continue;
            if (!examine(worker, site, is_negated, &verdict))
                return false;
            double log_ratio =
                log_add(0, site->log_odds > -INFINITY ? log_add(site->log_odds, site->elsewhere)
                                                      : -INFINITY);
            for (int axis = 0; axis < 3; axis++)
                cell[axis] = (int)((round(site->place[axis]) - core->lo[axis]) / side);
            differences[box_index(&cells, cell)] += is_negated ? -log_ratio : log_ratio;
            outcome->log_ratio += is_negated ? 0 : log_ratio;
            tallies->of[site->half].unseen += is_negated ? 0 : log_ratio;
        }
        if (count < 0)
            return false;
    }
    for (size_t i = 0; i < volume_of(cells.size) && query.seeks_evidence; i++)
        evidence_add(&tallies->evidence, differences[i]);
    return true;
}

/* Two tiles may draw a copy's site on different sides of their border, but they agree on its pose.
 * The worker holds the site's posterior. */
static bool lies_in_core(const ItemWorker *worker, const Site *site) {
    const ItemHead *head = &worker->item.head;
    if (!site->is_taken || volume_of(head->core.size) == volume_of(head->size))
        return region_holds(&head->core, site->place);
    Pose pose = posterior_mode(&worker->posterior, &worker->room.cut, worker->tables->band);
    return region_holds(&head->core, pose.centre);
}

/* Junk is taken out too, as far as its class explains it. Left in, it would count as noise, under
 * which more copies would look like junk, until none was left. */
static bool subtract_copies(ItemWorker *worker, int count) {
    for (Site *site = site_at(worker, 0); site < site_at(worker, count); site++) {
        Verdict verdict;
        if (!examine(worker, site, false, &verdict))
            return false;
        site->is_ours = lies_in_core(worker, site);
        site->is_subtracted = site->is_taken;
        site->subtracted = worker->posterior.drawn;
    }
    sites_subtract(worker, &worker->matcher, site_at(worker, 0), count,
                   &worker->gradient.tallies->residual);
    return true;
}

static bool assign_site(ItemWorker *worker, Query query, Site *site, Outcome *outcome) {
    const ItemHead *head = &worker->item.head;
    const Posterior *posterior = &worker->posterior;
    AlignedSums *tallies = worker->gradient.tallies;
    Verdict verdict;
    if (!examine(worker, site, false, &verdict))
        return false;
    Box whole = region_of_whole_copies(worker->tables->model->lattice->setup, head);
    Copy copy = {query.lists ? posterior_mode(posterior, &worker->room.cut, worker->tables->band)
                             : posterior->best.pose,
                 site->probability, site->half,
                 verdict.is_junk ? JUNK : likeliest_class(posterior)};
    for (int axis = 0; axis < 3; axis++)
        copy.pose.centre[axis] += head->corner[axis];
    tallies->of[site->half].seen += log_add(0, site->log_odds);
    tallies->found += site->is_taken && !verdict.is_junk;
    return (!query.lists || site->probability <= 0.5 || copies_add(&outcome->copies, &copy)) &&
           (!site->is_taken || !region_holds(&whole, site->place) ||
            verdict_apply(worker, &verdict, query, (double[3]){0}));
}

/* Each site is examined twice: to subtract its copy, and then with only its own put back. So copies
 * that touch, or that a filter spreads over each other, are explained together. */
static bool assign(ItemWorker *worker, Query query, Outcome *outcome) {
    int count = sites_find(worker, query, false, false);
    if (count < 0 || !subtract_copies(worker, count))
        return false;
    for (int half = 0; half < HALVES; half++)
        worker->gradient.tallies->of[half].seen -= log_prior_total(worker) / HALVES;
    for (Site *site = site_at(worker, 0); site < site_at(worker, count); site++)
        if (site->is_ours && (site->is_taken || site->probability > WORTH_A_LOOK) &&
            !assign_site(worker, query, site, outcome))
            return false;
    return true;
}

bool expect_in_field(ItemWorker *worker, Query query, Outcome *outcome) {
    const ItemHead *head = &worker->item.head;
    if (!matcher_take(&worker->matcher, worker->tables, &worker->item,
                      band_for_query(worker->tables, query)))
        return false;
    worker->gradient.tallies->pixels += (double)volume_of(
        box_intersection(head->core, searched_region(worker->tables->model->lattice->setup, head))
            .size);
    if (!query.judges && !query.assigns)
        sites_subtract(worker, &worker->matcher, NULL, 0, &worker->gradient.tallies->residual);
    return (!query.judges || judge(worker, query, outcome)) &&
           (!query.assigns || assign(worker, query, outcome));
}
