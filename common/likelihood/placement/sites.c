#include "common/likelihood/placement/sites.h"

#include "common/core/base/stop.h"
#include "common/core/pose/likelihood.h"
#include "common/likelihood/placement/scan.h"

/* In radii: how near the edge of a volume a centre may be. */
#define VOLUME_EDGE 0.6
/* The share of a field's places that may be taken, which keeps the activity finite. */
#define MOST_CROWDING 0.7

static Box away_from_edges(const Setup *setup, const ItemHead *head, double radii) {
    return box_grown(box_of_size(head->size), setup->dim, -(int)(radii * setup->radius));
}

Box searched_region(const Setup *setup, const ItemHead *head) {
    return away_from_edges(setup, head, setup->dim == 2 ? IMAGE_EDGE : VOLUME_EDGE);
}

Box region_of_whole_copies(const Setup *setup, const ItemHead *head) {
    return away_from_edges(setup, head, WHOLE_COPY);
}

bool region_holds(const Box *region, const double place[3]) {
    return box_holds(region,
                     (int[]){(int)lround(place[0]), (int)lround(place[1]), (int)lround(place[2])});
}

double site_activity(const Model *model) {
    const Setup *setup = model->lattice->setup;
    double density = model->priors.density;
    return density /
           (1 - fmin(MOST_CROWDING, density * ball_volume(setup->dim, least_distance(setup))));
}

int sites_find(ItemWorker *worker, Query query, bool is_crossed, bool is_negated) {
    const Model *model = worker->tables->model;
    const Setup *setup = model->lattice->setup;
    const Item *item = &worker->item;
    Scan *scan = &worker->scan;
    Draw draw = {query.seed, DRAW_POSE, (int64_t)item->head.identity, (int64_t)query.round};
    ScanRequest request = {searched_region(setup, &item->head),
                           &(ShiftPrior){.log_density = log(site_activity(model))},
                           model->priors.contrast_variance,
                           is_crossed,
                           is_negated,
                           true};
    if (!scan_item(scan, worker->tables, item, request) ||
        !scan_draw_sites(scan, least_distance(setup), draw) ||
        !buffer_reserve(&worker->sites, (size_t)scan->maxima.count, sizeof(Site)))
        return -1;
    for (int index = 0; index < scan->maxima.count; index++) {
        Site *site = site_at(worker, index);
        *site = (Site){.draw = scan_site_draw(scan, index, draw),
                       .elsewhere = scan_odds_around(scan, index, SITE_REACH * setup->radius,
                                                     least_distance(setup))};
        scan_site(scan, item, index, site->place);
        site->half = half_at_place(&item->head, site->place) ^ is_crossed;
    }
    return scan->maxima.count;
}

bool site_cut(ItemWorker *worker, const Matcher *matcher, const Site *site, bool is_negated) {
    const Model *model = worker->tables->model;
    const Cut *cut = &worker->room.cut;
    if (stop_requested() ||
        !matcher_cut(matcher, &worker->room,
                     site->is_subtracted ? site->subtracted.pose.centre : site->place, true))
        return false;
    if (is_negated)
        cut_negate(model->lattice, cut);
    if (!site->is_subtracted)
        return true;
    Slice slice = worker->gradient.slice;
    float contrast = (float)site->subtracted.contrast;
    slice_of(model, site->half, cut, &site->subtracted, slice);
    for (int i = 0; i < model->lattice->ends[cut->band]; i++) {
        cut->data.re[i] += contrast * cut->data.weight[i] * slice.re[i];
        cut->data.im[i] += contrast * cut->data.weight[i] * slice.im[i];
    }
    return true;
}

bool site_examine(ItemWorker *worker, Site *site, double activity, double contrast_variance,
                  int band, Verdict *verdict) {
    const Setup *setup = worker->tables->model->lattice->setup;
    Posterior *posterior = &worker->posterior;
    ShiftPrior prior = {{site->place[0], site->place[1], site->place[2]},
                        SITE_REACH * setup->radius,
                        .log_density = log(activity)};
    if (!posterior_search(posterior, site->half, &worker->room.cut, &prior, contrast_variance,
                          site->draw))
        return false;
    posterior_conclude(posterior, &worker->room.cut, band, site->draw);
    /* A lump has no sharp outline, so its site is uncertain by about half the radius. */
    *verdict = verdict_of(worker, log(activity * ball_volume(setup->dim, setup->radius / 2)));
    bool is_too_faint = posterior->best.contrast < FAINTEST_COPY;
    double uniform[4],
        log_odds = is_too_faint ? -INFINITY : log_add(posterior->log_ratio, site->elsewhere);
    draw_uniform(site->draw, uniform);
    site->log_odds = is_too_faint ? -INFINITY : posterior->log_ratio;
    site->probability = exp(site->log_odds - log_add(0, log_odds));
    site->is_taken = uniform[3] * (1 + exp(-log_odds)) < 1;
    return true;
}

void sites_subtract(ItemWorker *worker, const Matcher *matcher, const Site *sites, int count,
                    SpectrumSums *noise) {
    const Model *model = worker->tables->model;
    matcher_clear_canvas(matcher);
    for (const Site *site = sites; site < sites + count; site++) {
        if (!site->is_subtracted)
            continue;
        Cut about = {.band = matcher->band};
        for (int axis = 0; axis < 3; axis++)
            about.centre[axis] =
                matcher->step * round(site->subtracted.pose.centre[axis] / matcher->step);
        slice_of(model, site->half, &about, &site->subtracted, worker->gradient.slice);
        matcher_paint(matcher, &worker->room, about.centre, worker->gradient.slice,
                      site->subtracted.contrast);
    }
    matcher_subtract(matcher, noise);
}
