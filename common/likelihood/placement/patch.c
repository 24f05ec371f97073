#include "common/core/pose/likelihood.h"
#include "common/likelihood/placement/placement.h"
#include "common/likelihood/placement/scan.h"
#include "common/likelihood/placement/verdict.h"

/* Shifts go to this many deviations of their prior. */
#define SHIFT_DEVIATIONS 3.5
/* In radii: the farthest that one cut serves. A projection is not looked for beyond it, since a
 * pick is never further from the centre of mass. */
#define MOST_SHIFT 0.55
/* In radii: how near the edge a centre may be. */
#define PATCH_EDGE 0.7

static Draw draw_for(const ItemWorker *worker, Query query) {
    return (Draw){query.seed, DRAW_POSE, (int64_t)worker->item.head.identity, (int64_t)query.round};
}

static ShiftPrior prior_of(const ItemWorker *worker) {
    const Model *model = worker->tables->model;
    const Lattice *lattice = model->lattice;
    double variance = model->priors.shift_variance, widest = MOST_SHIFT * lattice->setup->radius,
           reach = SHIFT_DEVIATIONS * sqrt(variance), room = 0;
    ShiftPrior prior = {.variance = variance,
                        .log_density = -lattice->dim * log(2 * M_PI * variance) / 2};
    for (int axis = 0; axis < lattice->dim; axis++) {
        prior.site[axis] = prior.middle[axis] = floor(worker->item.head.size[axis] / 2.0);
        room = fmax(room, prior.middle[axis] - PATCH_EDGE * lattice->setup->radius);
    }
    prior.is_whole = fmin(reach, room) <= widest || lattice->setup->is_projected;
    prior.reach = prior.is_whole ? fmin(reach, widest) : reach;
    return prior;
}

/* Narrows a prior that one cut cannot serve to a site, and sets the log ratio of the other places.
 */
static bool choose_site(ItemWorker *worker, Query query, bool is_crossed, bool is_negated,
                        ShiftPrior *prior, double *elsewhere) {
    const Model *model = worker->tables->model;
    double radius = model->lattice->setup->radius;
    ScanRequest request = {box_of_size((int[]){1, 1, 1}),
                           prior,
                           model->priors.contrast_variance,
                           is_crossed,
                           is_negated,
                           false};
    for (int axis = 0; axis < model->lattice->dim; axis++) {
        int reach = (int)fmax(0, fmin(prior->reach, prior->middle[axis] - PATCH_EDGE * radius));
        request.region.lo[axis] = (int)prior->middle[axis] - reach;
        request.region.size[axis] = 2 * reach + 1;
    }
    if (!scan_item(&worker->scan, worker->tables, &worker->item, request) ||
        !scan_draw_sites(&worker->scan, 0, -INFINITY, draw_for(worker, query)))
        return false;
    scan_place(&worker->scan, maximum_at(&worker->scan.maxima, 0)->pixel, prior->site);
    prior->reach = scan_site_reach(&worker->scan, radius);
    *elsewhere = scan_odds_around(&worker->scan, 0, prior->reach, INFINITY);
    return true;
}

static bool cut_at(ItemWorker *worker, const double place[3], bool is_negated) {
    if (!matcher_cut(&worker->matcher, &worker->room, place, false))
        return false;
    if (is_negated)
        cut_negate(worker->tables->model->lattice, &worker->room.cut);
    return true;
}

/* The pose that the patch brings, if the query may use it. */
static bool brings_pose(const ItemWorker *worker, Query query, Posed *brought) {
    const Model *model = worker->tables->model;
    const ItemHead *head = &worker->item.head;
    bool is_kept = query.poses == POSES_KEPT;
    *brought =
        (Posed){.pose = head->pose,
                .class_index =
                    model->classes == 1 || (is_kept && !head->has_class) ? 0 : head->class_index};
    if (is_kept && head->has_class && head->class_index == JUNK)
        return false;
    for (int axis = 0; axis < 3; axis++)
        brought->pose.centre[axis] =
            fmax(0, fmin(head->size[axis] - 1, brought->pose.centre[axis]));
    return query.poses != POSES_IGNORED && head->has_pose && brought->class_index >= 0 &&
           brought->class_index < model->classes && model_has_class(model, brought->class_index);
}

/* A copy far from the middle would lose its edge to the box, so the box follows its best peak. */
static bool follow_peak(ItemWorker *worker, bool is_negated) {
    const Lattice *lattice = worker->tables->model->lattice;
    const double *peak = worker->posterior.best.pose.centre;
    double farthest = 0;
    for (int axis = 0; axis < lattice->dim; axis++)
        farthest = fmax(farthest, fabs(peak[axis] - worker->room.cut.centre[axis]));
    return !worker->posterior.summits.count ||
           farthest < lattice->box / 2.0 - lattice->setup->radius - 1 ||
           cut_at(worker, peak, is_negated);
}

/* Leaves the posterior in the worker, and sets the log ratio of a copy anywhere. */
static bool examine(ItemWorker *worker, Query query, bool is_crossed, bool is_negated,
                    double *log_ratio) {
    const Model *model = worker->tables->model;
    Posterior *posterior = &worker->posterior;
    const Cut *cut = &worker->room.cut;
    int half = worker->item.head.half ^ is_crossed;
    ShiftPrior prior = prior_of(worker);
    Draw draw = draw_for(worker, query);
    double elsewhere = -INFINITY;
    Posed brought;
    bool ok = (!is_crossed || query.judges_near_pose) && brings_pose(worker, query, &brought)
                  ? cut_at(worker, brought.pose.centre, false) &&
                        posterior_search_near(posterior, half, cut, &prior, &brought)
                  : (prior.is_whole ||
                     choose_site(worker, query, is_crossed, is_negated, &prior, &elsewhere)) &&
                        cut_at(worker, prior.site, is_negated) &&
                        posterior_search(posterior, half, cut, &prior,
                                         model->priors.contrast_variance, draw) &&
                        follow_peak(worker, is_negated);
    if (!ok)
        return false;
    posterior_conclude(posterior, cut, worker->tables->band, draw);
    *log_ratio = log_add(posterior->log_ratio, elsewhere);
    return true;
}

/* Junk counts too, or a few empty boxes could outweigh many copies. */
static double with_junk(const ItemWorker *worker, double log_ratio, const Verdict *verdict) {
    return log_add(log_ratio, verdict->junk_odds) +
           log1p(-worker->tables->model->priors.junk.share);
}

static bool judge(ItemWorker *worker, Query query, Outcome *outcome) {
    AlignedSums *tallies = worker->gradient.tallies;
    double own, negated;
    if ((query.seeks_evidence && !examine(worker, query, true, true, &negated)) ||
        !examine(worker, query, true, false, &own))
        return false;
    /* A lump is left out, since noise of the wrong colour would pass for one. */
    Verdict verdict = {.junk_odds = junk_log_odds(worker->tables->model->priors.junk,
                                                  &(Lump){.log_ratio = -INFINITY}, true)};
    tallies->of[worker->posterior.half].unseen += outcome->log_ratio =
        with_junk(worker, own, &verdict);
    if (query.seeks_evidence)
        evidence_add(&tallies->evidence, own - negated);
    return true;
}

/* The noise is measured on the whole patch, less the drawn copy. In a cut, the shells that a CTF
 * makes strong would leak into the weak ones, and pass for noise there. */
static void add_noise(ItemWorker *worker, const Posed *copy) {
    const Cut *cut = &worker->room.cut;
    matcher_clear_canvas(&worker->matcher);
    if (copy) {
        slice_of(worker->tables->model, worker->posterior.half, cut, copy, worker->gradient.slice);
        matcher_paint(&worker->matcher, &worker->room, cut->centre, worker->gradient.slice,
                      copy->contrast);
    }
    matcher_add_noise(&worker->matcher, &worker->gradient.tallies->residual);
}

/* A pose that it brings may be wrong, and one draw of the shifts can miss the peak of a bright
 * copy. So such a patch is searched afresh before it is called junk or noise. */
static bool examine_own(ItemWorker *worker, Query query, double *log_ratio, Verdict *verdict) {
    if (!examine(worker, query, false, false, log_ratio))
        return false;
    *verdict = verdict_of(worker, 0);
    bool is_doubted =
        brings_pose(worker, query, &(Posed){0})
            ? verdict->is_junk || *log_ratio <= 0
            : verdict->is_junk && worker->tables->sums_result && worker->posterior.summits.count;
    if (!is_doubted)
        return true;
    query.poses = POSES_IGNORED;
    query.round++;
    if (!examine(worker, query, false, false, log_ratio))
        return false;
    *verdict = verdict_of(worker, 0);
    return true;
}

/* Tallies it, and adds its gradient, by the worker's posterior. */
static bool settle(ItemWorker *worker, Query query, const Verdict *verdict, Outcome *outcome) {
    const Posterior *posterior = &worker->posterior;
    double shift[3];
    worker->gradient.tallies->found += !verdict->is_junk;
    outcome->class_index = verdict->is_junk ? JUNK : likeliest_class(posterior);
    for (int axis = 0; axis < 3; axis++)
        shift[axis] = posterior->drawn.pose.centre[axis] - posterior->prior.middle[axis];
    if (query.adds && !verdict->is_junk)
        add_noise(worker, &posterior->drawn);
    verdict_tally(worker, verdict, query, shift);
    return verdict_add(worker, verdict, query);
}

static bool assign_as_posed(ItemWorker *worker, Query query, Outcome *outcome) {
    int half = worker->item.head.half;
    ShiftPrior prior = prior_of(worker);
    Posed brought;
    bool is_posed = brings_pose(worker, query, &brought);
    worker->gradient.tallies->tally.junk += !is_posed;
    if (is_posed) {
        if (!cut_at(worker, brought.pose.centre, false) ||
            !posterior_search_near(&worker->posterior, half, &worker->room.cut, &prior, &brought))
            return false;
        posterior_keep_known(&worker->posterior);
    }
    return (!is_posed || settle(worker, query, &(Verdict){.junk_odds = -INFINITY}, outcome)) &&
           (!query.lists || copies_add(&outcome->copies, &(Copy){brought.pose, is_posed, half,
                                                                 outcome->class_index, 1}));
}

static bool assign(ItemWorker *worker, Query query, Outcome *outcome) {
    const Posterior *posterior = &worker->posterior;
    double log_ratio;
    Verdict verdict;
    if (!examine_own(worker, query, &log_ratio, &verdict))
        return false;
    log_ratio = with_junk(worker, log_ratio, &verdict);
    worker->gradient.tallies->of[posterior->half].seen += log_ratio;
    outcome->log_ratio = query.judges ? outcome->log_ratio : log_ratio;
    return settle(worker, query, &verdict, outcome) &&
           (!query.lists ||
            copies_add(&outcome->copies,
                       &(Copy){posterior_mode(posterior, &worker->room.cut, worker->tables->band),
                               1 / (1 + exp(-posterior->log_ratio)), posterior->half,
                               outcome->class_index, posterior->best.contrast}));
}

bool expect_in_patch(ItemWorker *worker, Query query, Outcome *outcome) {
    if (!matcher_take(&worker->matcher, worker->tables, &worker->item,
                      band_for_query(worker->tables, query)))
        return false;
    worker->gradient.tallies->pixels += (double)volume_of(worker->item.head.size);
    if (query.judges || query.assigns)
        return (!query.judges || judge(worker, query, outcome)) &&
               (!query.assigns ||
                (query.poses == POSES_KEPT ? assign_as_posed : assign)(worker, query, outcome));
    add_noise(worker, NULL);
    return true;
}
