#include "common/likelihood/placement/sites.h"

#include "common/core/base/stop.h"
#include "common/core/pose/likelihood.h"
#include "common/likelihood/model/bounds.h"

/* In radii: how near the edge of a volume a centre may be. */
#define VOLUME_EDGE 0.6
/* The deviation of a copy's contrast while its field's gain is not known. */
#define UNKNOWN_CONTRAST 0.4
/* The deviation of the window about a drawn centre, in steps of the scan; and its reach, in those
 * deviations. */
#define WINDOW_DEVIATION 0.7
#define WINDOW_REACH 2.8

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

Site site_of_point(const ItemWorker *worker, const ScanRequest *request, const int point[3],
                   Draw draw) {
    Site site = {{point[0], point[1], point[2]},
                 .draw = scan_draw_at(&worker->scan, point, draw),
                 .is_negated = request->is_negated};
    scan_place(&worker->scan, point, site.place);
    site.half = half_at_place(&worker->item.head, site.place) ^ request->is_crossed;
    return site;
}

bool site_keep(ItemWorker *worker, const Site *site) {
    if (!buffer_reserve(&worker->sites, (size_t)worker->site_count + 1, sizeof *site))
        return false;
    *site_at(worker, worker->site_count++) = *site;
    return true;
}

bool site_cut(ItemWorker *worker, const Site *site, const double place[3]) {
    const Model *model = worker->tables->model;
    const Cut *cut = &worker->room.cut;
    if (stop_requested() ||
        !matcher_cut(&worker->matcher, &worker->room,
                     site->is_subtracted ? site->drawn.pose.centre : place, true))
        return false;
    if (site->is_negated)
        cut_negate(model->lattice, cut);
    cut_raise(&worker->matcher, cut);
    if (!site->is_subtracted)
        return true;
    Slice slice = worker->gradient.slice;
    float contrast = (float)site->drawn.contrast;
    slice_of(model, site->half, cut, &site->drawn, slice);
    for (int i = 0; i < model->lattice->ends[cut->band]; i++) {
        cut->data.re[i] += contrast * cut->data.weight[i] * slice.re[i];
        cut->data.im[i] += contrast * cut->data.weight[i] * slice.im[i];
    }
    return true;
}

double contrast_variance_for(const Model *model, Query query) {
    return query.doubts_gain ? square(UNKNOWN_CONTRAST) : model->priors.contrast_variance;
}

/* It is taken unless what fits there is too faint for a copy. */
static bool search_site(ItemWorker *worker, Site *site, const ShiftPrior *prior, Query query) {
    Posterior *posterior = &worker->posterior;
    const Cut *cut = &worker->room.cut;
    if (!site_cut(worker, site, prior->site) ||
        !posterior_search(posterior, site->half, cut, prior,
                          contrast_variance_for(worker->tables->model, query), site->draw))
        return false;
    posterior_conclude(posterior, cut, worker->tables->band, site->draw);
    site->is_taken = query.doubts_gain || posterior->best.contrast >= FAINTEST_COPY;
    site->log_ratio = site->is_taken ? posterior->log_ratio : -INFINITY;
    return true;
}

bool site_examine(ItemWorker *worker, Site *site, double intensity, Query query, Verdict *verdict) {
    const Setup *setup = worker->tables->model->lattice->setup;
    ShiftPrior prior = {{site->place[0], site->place[1], site->place[2]},
                        scan_site_reach(&worker->scan, setup->radius),
                        .variance = 0};
    if (!search_site(worker, site, &prior, query))
        return false;
    /* A lump has no sharp outline, so its site is uncertain by about half the radius. */
    *verdict = verdict_of(worker, log(ball_volume(setup->dim, setup->radius / 2)));
    double uniform[4];
    draw_uniform(site->draw, uniform);
    site->probability = 1 / (1 + exp(-site->log_ratio - log(intensity)));
    site->is_taken = uniform[3] < site->probability;
    return true;
}

/* The window lies at a normal draw about the centre. Given that, the centre has the same normal
 * prior about the window, as the copy of a patch has. A window on the centre itself would count the
 * data twice. */
bool site_examine_drawn(ItemWorker *worker, Site *site, Query query, Verdict *verdict) {
    int dim = worker->tables->model->lattice->dim;
    double step = worker->scan.step,
           variance = square(step) * (square(WINDOW_DEVIATION) + 1.0 / 12);
    ShiftPrior prior = {.reach = WINDOW_REACH * sqrt(variance),
                        .variance = variance,
                        .log_density = -dim * log(2 * M_PI * variance) / 2,
                        .is_whole = true};
    float offset[3] = {0};
    Draw draw = site->draw;
    draw.purpose = DRAW_SHIFT;
    draw_add_normal(draw, 0, dim, (float)(WINDOW_DEVIATION * step), offset);
    for (int axis = 0; axis < dim; axis++)
        prior.site[axis] = prior.middle[axis] = site->place[axis] + offset[axis];
    if (!search_site(worker, site, &prior, query))
        return false;
    *verdict = verdict_of(worker, 0);
    return true;
}

void paint_copy(ItemWorker *worker, int half, const Posed *copy, double contrast) {
    const Matcher *matcher = &worker->matcher;
    Cut about = {.band = matcher->band};
    for (int axis = 0; axis < 3; axis++)
        about.centre[axis] = matcher->step * round(copy->pose.centre[axis] / matcher->step);
    slice_of(worker->tables->model, half, &about, copy, worker->gradient.slice);
    matcher_paint(matcher, &worker->room, about.centre, worker->gradient.slice, contrast);
}
