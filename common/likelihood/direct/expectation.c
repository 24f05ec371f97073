#include "common/likelihood/direct/expectation.h"
#include "common/core/base/stop.h"
#include "common/likelihood/direct/verdict.h"

#include <gsl/gsl_errno.h>
#include <string.h>

bool expectation_init(Expectation *expectation, const References *references) {
    *expectation = (Expectation){0};
    gsl_set_error_handler_off();
    if (!searcher_init(&expectation->searcher, references))
        return false;
    Pool *pool = &expectation->searcher.pool;
    expectation->sums = aligned_sums_new(pool, references->setup);
    return !pool->failed;
}

void expectation_free(Expectation *expectation) {
    searcher_free(&expectation->searcher);
    buffer_free(&expectation->drawn);
    buffer_free(&expectation->cells);
}

static Site site_at(const Searcher *searcher, int index) {
    const int *pixel = maximum_at(&searcher->sites, index)->pixel;
    Site site = {.pixel = {pixel[0], pixel[1], pixel[2]}};
    draw_at(searcher, pixel, DRAW_POSE, site.uniform);
    return site;
}

/* Junk counts too, or a few empty boxes could outweigh many copies. */
static double gain_of(const Searcher *searcher, const Verdict *verdict) {
    return searcher->placement->gain(log_add(verdict->log_odds, verdict->junk_odds));
}

static bool cross_validate(Expectation *expectation, bool wants_evidence) {
    Searcher *searcher = &expectation->searcher;
    const Placement *placement = searcher->placement;
    const Box *core = &searcher->item.patch.core;
    int side = placement->cell_side(searcher_place(searcher));
    Box cells = {{0}, {0}};
    for (int axis = 0; axis < 3; axis++)
        cells.size[axis] = (int)divide_up(core->size[axis], side);
    if (!buffer_reserve(&expectation->cells, volume_of(cells.size), sizeof(double)))
        return false;
    double *differences =
        memset(expectation->cells.data, 0, volume_of(cells.size) * sizeof(double));
    for (int sign = 1; sign >= (wants_evidence ? -1 : 1); sign -= 2) {
        if (!searcher->operations->find_sites(searcher, true))
            return false;
        for (int index = 0; index < searcher->sites.count; index++) {
            Site site = site_at(searcher, index);
            if (!box_holds(core, site.pixel) || stop_requested())
                continue;
            int half = searched_half(searcher, site.pixel, true);
            Verdict verdict = reach_verdict(searcher, site, half);
            int cell[3];
            for (int axis = 0; axis < 3; axis++)
                cell[axis] = (site.pixel[axis] - core->lo[axis]) / side;
            differences[box_index(&cells, cell)] += sign * placement->gain(verdict.log_odds);
            if (sign > 0)
                expectation->sums->of[half].unseen += gain_of(searcher, &verdict);
        }
        item_negate(&searcher->item);
    }
    double norm = placement->log_prior_total(searcher_place(searcher)) *
                  (double)volume_of(core->size) / HALVES;
    for (ReferenceSums *own = expectation->sums->of; own < expectation->sums->of + HALVES; own++) {
        own->seen -= norm;
        own->unseen -= norm;
    }
    for (size_t i = 0; i < volume_of(cells.size) && wants_evidence; i++)
        evidence_add(&expectation->sums->evidence, differences[i]);
    return true;
}

static bool list_copy(const Patches *patch, const Verdict *verdict, Copies *copies) {
    Copy copy = {.pose = verdict->best,
                 .half = verdict->site.reference % HALVES,
                 .probability = verdict->probability,
                 .class_index = verdict_is_junk(verdict) ? JUNK : verdict->choice.likeliest};
    for (int axis = 0; axis < 3; axis++)
        copy.pose.centre[axis] += patch->corner[axis];
    return copies_add(copies, &copy);
}

/* Gives how many were drawn, or -1. */
static int draw_copies(Expectation *expectation, Request request, Copies *copies) {
    Searcher *searcher = &expectation->searcher;
    const Placement *placement = searcher->placement;
    const Patches *patch = &searcher->item.patch;
    AlignedSums *sums = expectation->sums;
    bool is_field = placement == &in_fields;
    Box whole_copies = placement->whole_copies(searcher_place(searcher));
    if (!searcher->operations->find_sites(searcher, false) ||
        !buffer_reserve(&expectation->drawn, (size_t)searcher->sites.count, sizeof(Verdict)))
        return -1;
    int count = 0;
    for (int index = 0; index < searcher->sites.count; index++) {
        if (stop_requested())
            return -1;
        Site site = site_at(searcher, index);
        bool is_ours = box_holds(&patch->core, site.pixel);
        site.adds = is_ours && box_holds(&whole_copies, site.pixel);
        site.lists = is_ours && request.lists;
        int half = searched_half(searcher, site.pixel, false);
        Verdict verdict = reach_verdict(searcher, site, half);
        if (is_ours && request.validates)
            sums->of[half].seen += gain_of(searcher, &verdict);
        if (site.lists && (!is_field || verdict.probability > 0.5) &&
            !list_copy(patch, &verdict, copies))
            return -1;
        if (site.adds && verdict.is_drawn)
            mixture_tally_item(&sums->tally, &verdict.choice, &verdict.lump, junk_lead(&verdict));
        bool is_junk = verdict_is_junk(&verdict);
        if (!verdict.is_drawn || (is_junk && !is_field))
            continue;
        /* Junk in a field is taken out as far as its class explains it. Left in, it would count as
         * noise, under which more copies would look like junk, until none was left. */
        verdict.site.adds &= !is_junk;
        sums->found += is_ours && !is_junk;
        ((Verdict *)expectation->drawn.data)[count++] = verdict;
    }
    return count;
}

static void add_window(Expectation *expectation, int reference, const Pose *pose, double contrast) {
    const Searcher *searcher = &expectation->searcher;
    const References *references = searcher->references;
    references->kernels->sample(&searcher->window, pose, &references->fine->ball,
                                searcher->samples);
    double *gradient = expectation->sums->of[reference].gradient + cube_size(references->setup) / 2;
    for (int i = 0; i < references->fine->ball.count; i++)
        gradient[references->fine->places[i]] += contrast * searcher->samples[i];
}

static void add_copy(Expectation *expectation, const Verdict *drawn) {
    Searcher *searcher = &expectation->searcher;
    const References *references = searcher->references;
    const Setup *setup = references->setup;
    const Finding *finding = &drawn->finding;
    Pose pose = finding->drawn;
    double shift[3], weight = square(finding->contrast) + finding->contrast_variance;
    for (int axis = 0; axis < 3; axis++) {
        int middle = searcher->item.patch.size[axis] / 2;
        shift[axis] = setup->model == MODEL_MTD ? 0 : pose.centre[axis] - middle;
        pose.centre[axis] -= drawn->site.pixel[axis];
    }
    item_window(&searcher->item, MATCHED_FINE, drawn->site.pixel, &searcher->window);
    if (finding->is_held)
        searcher->operations->hold(searcher, &drawn->site, finding);
    else
        add_window(expectation, drawn->site.reference, &pose, finding->contrast);

    ReferenceSums *own = &expectation->sums->of[drawn->site.reference];
    reference_sums_add_copy(own, &pose.rotation, shift, finding->contrast,
                            finding->contrast_variance);
    for (int knot = 0; knot < KNOTS; knot++)
        own->weight.at[knot] += weight * searcher->item.weight.at[knot];
    if (!wedge_is_set(setup->wedge))
        return;
    float measured[DIRECTIONS];
    directions_measured(&references->directions, setup->wedge, &pose.rotation, measured);
    for (int i = 0; i < DIRECTIONS; i++)
        own->coverage[i] += weight * measured[i];
}

bool expectation_score(Expectation *expectation, const Patches *patch, Request request,
                       Copies *copies) {
    Searcher *searcher = &expectation->searcher;
    searcher->round = request.round;
    const Item *item = &searcher->item;
    copies->count = 0;
    expectation->drawn_count = -1;
    if (patch_is_blank(patch))
        return true;
    if (!item_set(&searcher->item, searcher->references, patch))
        return false;
    int count = 0;
    if (request.searches) {
        item_match(item);
        if (request.only_judges)
            return cross_validate(expectation, false);
        if ((request.validates && !cross_validate(expectation, true)) ||
            (count = draw_copies(expectation, request, copies)) < 0)
            return false;
    }
    expectation->sums->pixels +=
        (double)volume_of(box_intersection(patch->core, search_region(searcher)).size);
    /* A patch of junk is no sample of the noise. */
    if (count > 0 || !request.searches || searcher->placement == &in_fields)
        expectation->drawn_count = count;
    return true;
}

void expectation_add(Expectation *expectation) {
    Searcher *searcher = &expectation->searcher;
    const Item *item = &searcher->item;
    int count = expectation->drawn_count;
    if (count < 0)
        return;
    const Verdict *drawn = expectation->drawn.data;
    item_clear_copies(item);
    for (int i = 0; i < count; i++)
        item_paint_copy(item, &searcher->references->full.template[drawn[i].site.reference],
                        &drawn[i].finding.drawn, drawn[i].finding.contrast, searcher->samples);
    item_take_residual(item, &expectation->sums->residual);
    for (int i = 0; i < count; i++)
        if (drawn[i].site.adds)
            add_copy(expectation, &drawn[i]);
}

bool expectation_collect(Expectation *expectation, AlignedSums *total) {
    Searcher *searcher = &expectation->searcher;
    const Setup *setup = searcher->references->setup;
    AlignedSums *sums = expectation->sums;
    for (int reference = 0; reference < reference_count(setup); reference++) {
        if (searcher->operations->collect &&
            !searcher->operations->collect(searcher, reference, sums->of[reference].gradient))
            return false;
        const float *signal = searcher->references->parameters->signals[reference].values;
        double *weighted = sums->of[reference].weighted;
        for (size_t i = 0, count = cube_size(setup); i < count; i++)
            weighted[i] = sums->of[reference].contrast_squares * signal[i];
    }
    aligned_sums_add(total, sums);
    aligned_sums_clear(sums);
    return true;
}
