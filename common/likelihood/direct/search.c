#include "common/likelihood/direct/search.h"
#include "common/likelihood/model/tuning.h"

bool searcher_init(Searcher *searcher, const References *references) {
    const Setup *setup = references->setup;
    bool flat = setup->dim == 2;
    *searcher = (Searcher){
        references, flat ? &image_search : &volume_search,
        .reach = max_int(
            4, (int)ceil(setup->radius * (flat && setup->model != MODEL_MTD ? 0.65 : 0.3)))};
    searcher->samples = POOL_NEW(&searcher->pool, float, references->painted.padded);
    return searcher->samples &&
           grid_new_cube(&searcher->window, &searcher->pool, setup->dim,
                         2 * (searcher->reach + (int)support_radius(setup) + 3) + 1) &&
           searcher->operations->prepare(searcher);
}

void searcher_free(Searcher *searcher) {
    transform_free(&searcher->item.transform);
    buffer_free(&searcher->sites.list);
    buffer_free(&searcher->map_values);
    buffer_free(&searcher->block);
    pool_free(&searcher->pool);
}

int chessboard_side(const Setup *setup) {
    return 4 * (int)ceil(setup->radius);
}

int half_at(const Searcher *searcher, const int pixel[3]) {
    const Setup *setup = searcher->references->setup;
    const Patches *patch = &searcher->item.patch;
    /* Fibonacci hashing orders each pair, so that no stride of shards meets one half only. */
    uint64_t number = (uint64_t)patch->item,
             sum = number + ((number / 2 * 0x9e3779b97f4a7c15U) >> 63);
    for (int axis = 0; axis < 3 && setup->model == MODEL_MTD; axis++)
        sum += (uint64_t)((patch->corner[axis] + pixel[axis]) / chessboard_side(setup));
    return (int)(sum % HALVES);
}

Box search_region(const Searcher *searcher) {
    const Setup *setup = searcher->references->setup;
    const Patches *patch = &searcher->item.patch;
    Box region = box_of_size(patch->size);
    if (setup->model == MODEL_MTD)
        return box_grown(region, setup->dim,
                         -(int)((setup->dim == 2 ? IMAGE_EDGE : VOLUME_EDGE) * setup->radius));
    for (int axis = 0; axis < setup->dim; axis++) {
        int middle = patch->size[axis] / 2;
        int reach =
            (int)fmax(1, fmin(middle - PATCH_EDGE * setup->radius,
                              2 + 4 * sqrt(searcher->references->parameters->shift_variance)));
        region.lo[axis] = middle - reach;
        region.size[axis] = 2 * reach + 1;
    }
    return box_intersection(region, box_of_size(patch->size));
}

/* A copy keeps others out of its neighbourhood, so the prior rate is above the density that
 * results. */
static double activity(const Setup *setup, const Parameters *parameters) {
    return parameters->density /
           (1 - fmin(MOST_CROWDING,
                     parameters->density * ball_volume(setup->dim, site_distance(setup))));
}

double log_prior_total(const Setup *setup, const Parameters *parameters) {
    double neighbourhood = ball_volume(setup->dim, site_distance(setup));
    return setup->model == MODEL_MTD
               ? log1p(activity(setup, parameters) * neighbourhood) / neighbourhood
               : 0;
}

double log_prior_at(const Searcher *searcher, const double centre[3]) {
    const Setup *setup = searcher->references->setup;
    const Parameters *parameters = searcher->references->parameters;
    if (setup->model == MODEL_MTD)
        return log(activity(setup, parameters));
    double squared = 0;
    for (int axis = 0; axis < setup->dim; axis++) {
        int middle = searcher->item.patch.size[axis] / 2;
        squared += square(centre[axis] - middle);
    }
    return -(squared / parameters->shift_variance +
             setup->dim * log(2 * M_PI * parameters->shift_variance)) /
           2;
}

double site_distance(const Setup *setup) {
    return 1.1 * setup->radius;
}

bool set_only_site(Searcher *searcher, const int pixel[3]) {
    searcher->sites.count = buffer_reserve(&searcher->sites.list, 1, sizeof(Maximum));
    if (searcher->sites.count)
        *maximum_at(&searcher->sites, 0) = (Maximum){{pixel[0], pixel[1], pixel[2]}, 0};
    return searcher->sites.count;
}

/* Roughly, the share of a copy's energy that the edges of a field leave. */
static double visible_share(const Searcher *searcher, const Site *site) {
    const Setup *setup = searcher->references->setup;
    double share = 1;
    for (int axis = 0; axis < setup->dim && setup->model == MODEL_MTD; axis++)
        share *= fmin(1, 0.5 + (min_int(site->pixel[axis],
                                        searcher->item.patch.size[axis] - 1 - site->pixel[axis]) +
                                0.5) /
                                   (2 * WHOLE_COPY * setup->radius));
    return share;
}

Match searcher_match(const Searcher *searcher, const Resolution *resolution, const Site *site,
                     const Grid *window) {
    const References *references = searcher->references;
    const Template *template = &resolution->template[site->reference];
    return (Match){.kernels = references->kernels,
                   .template = template,
                   .data = window,
                   .reach = searcher->reach,
                   .energy = visible_share(searcher, site) *
                             template_energy(template, &searcher->item.weight),
                   .contrast_variance = references->parameters->contrast_variance,
                   .wedge = references->setup->wedge,
                   .directions = &references->directions,
                   .samples = searcher->samples,
                   .is_smooth = window->dim == 3 && resolution->ball.stride > 1};
}

void conclude_finding(const Searcher *searcher, const Site *site, const Fit *drawn,
                      double elsewhere, Finding *finding) {
    double variance = searcher->references->parameters->contrast_variance;
    finding->drawn = drawn->pose;
    finding->contrast = likely_contrast(drawn->score, drawn->energy, variance);
    finding->contrast_variance = variance / (1 + variance * drawn->energy);
    bool is_field = searcher->references->setup->model == MODEL_MTD;
    if (is_field && finding->contrast < FAINTEST_COPY)
        finding->log_odds = -INFINITY;
    double here = finding->log_odds;
    finding->log_odds = log_add(here, elsewhere);
    finding->probability = exp(here - log_add(0, finding->log_odds));
    finding->is_drawn = !is_field || site->uniform[0] * (1 + exp(-finding->log_odds)) < 1;
    for (int axis = 0; axis < 3; axis++) {
        finding->drawn.centre[axis] += site->pixel[axis];
        finding->best.centre[axis] += site->pixel[axis];
    }
}

void draw_at(const Searcher *searcher, const int pixel[3], Purpose purpose, double uniform[4]) {
    const Patches *patch = &searcher->item.patch;
    uint64_t place = 0;
    for (int axis = 0; axis < 3; axis++)
        place = place << 20 ^ (uint64_t)(patch->corner[axis] + pixel[axis]);
    draw_uniform((Draw){searcher->round, purpose, patch->item, (int64_t)place}, uniform);
}
