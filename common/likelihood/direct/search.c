#include "common/likelihood/direct/search.h"
#include "common/likelihood/direct/ball_power.h"
#include "common/likelihood/model/tuning.h"

bool searcher_init(Searcher *searcher, const References *references) {
    const Setup *setup = references->setup;
    bool flat = setup->dim == 2;
    *searcher = (Searcher){
        references, flat ? &image_search : &volume_search, placement_of(setup),
        .reach = max_int(
            4, (int)ceil(setup->radius * (flat && setup->model != MODEL_MTD ? 0.65 : 0.3)))};
    searcher->samples = POOL_NEW(&searcher->pool, float, references->painted.padded);
    return searcher->samples &&
           grid_new_cube(&searcher->window, &searcher->pool, setup->dim,
                         2 * (searcher->reach + (int)support_radius(setup) + 3) + 1) &&
           searcher->operations->prepare(searcher) && ball_power_prepare(searcher);
}

void searcher_free(Searcher *searcher) {
    transform_free(&searcher->item.transform);
    transform_free(&searcher->ball);
    buffer_free(&searcher->sites.list);
    buffer_free(&searcher->map_values);
    buffer_free(&searcher->block);
    pool_free(&searcher->pool);
}

bool set_only_site(Searcher *searcher, const int pixel[3]) {
    searcher->sites.count = buffer_reserve(&searcher->sites.list, 1, sizeof(Maximum));
    if (searcher->sites.count)
        *maximum_at(&searcher->sites, 0) = (Maximum){{pixel[0], pixel[1], pixel[2]}, 0};
    return searcher->sites.count;
}

Match searcher_match(const Searcher *searcher, const Resolution *resolution, const Site *site,
                     const Grid *window) {
    const References *references = searcher->references;
    const Template *template = &resolution->template[site->reference];
    return (Match){.kernels = references->kernels,
                   .template = template,
                   .data = window,
                   .reach = searcher->reach,
                   .energy =
                       searcher->placement->visible_share(searcher_place(searcher), site->pixel) *
                       template_energy(template, &searcher->item.weight),
                   .contrast_variance = references->parameters->contrast_variance,
                   .wedge = references->setup->wedge,
                   .directions = &references->directions,
                   .samples = searcher->samples,
                   .is_smooth = window->dim == 3 && resolution->ball.stride > 1};
}

void conclude_finding(const Searcher *searcher, const Site *site, const Fit *drawn,
                      Finding *finding) {
    double variance = searcher->references->parameters->contrast_variance;
    finding->drawn = drawn->pose;
    finding->contrast = likely_contrast(drawn->score, drawn->energy, variance);
    finding->contrast_variance = variance / (1 + variance * drawn->energy);
    bool is_field = searcher->references->setup->model == MODEL_MTD;
    if (is_field && finding->contrast < FAINTEST_COPY)
        finding->log_odds = -INFINITY;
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
