#include "common/core/pose/likelihood.h"
#include "common/likelihood/model/placement.h"
#include "common/likelihood/model/tuning.h"

static int half_at(Place place, const int pixel[3]) {
    return half_in_field(place.patch, (double[]){pixel[0], pixel[1], pixel[2]});
}

static Box away_from_edges(Place place, double radii) {
    return box_grown(box_of_size(place.patch->size), place.setup->dim,
                     -(int)(radii * place.setup->radius));
}

static Box region(Place place) {
    return away_from_edges(place, place.setup->dim == 2 ? IMAGE_EDGE : VOLUME_EDGE);
}

static Box whole_copies(Place place) {
    return away_from_edges(place, WHOLE_COPY);
}

static double neighbourhood(Place place) {
    return ball_volume(place.setup->dim, site_distance(place.setup));
}

/* A copy keeps others out of its neighbourhood, so the prior rate is above the density that
 * results. */
static double activity(Place place) {
    double density = place.parameters->density;
    return density / (1 - fmin(MOST_CROWDING, density * neighbourhood(place)));
}

static double log_prior(Place place, const double centre[3]) {
    (void)centre; /* all places are alike */
    return log(activity(place));
}

static double log_prior_total(Place place) {
    return log1p(activity(place) * neighbourhood(place)) / neighbourhood(place);
}

static double visible_share(Place place, const int pixel[3]) {
    double share = 1;
    for (int axis = 0; axis < place.setup->dim; axis++) {
        int depth = min_int(pixel[axis], place.patch->size[axis] - 1 - pixel[axis]);
        share *= fmin(1, 0.5 + (depth + 0.5) / (2 * WHOLE_COPY * place.setup->radius));
    }
    return share;
}

/* A lump has no sharp outline, so its site is uncertain by about half the radius. */
static double log_site_prior(Place place) {
    return log(activity(place) * ball_volume(place.setup->dim, place.setup->radius / 2));
}

static double gain(double log_odds) {
    return log_add(0, log_odds);
}

static int cell_side(Place place) {
    return 2 * (int)ceil(place.setup->radius);
}

const Placement in_fields = {.half_at = half_at,
                             .region = region,
                             .whole_copies = whole_copies,
                             .log_prior = log_prior,
                             .log_prior_total = log_prior_total,
                             .visible_share = visible_share,
                             .log_site_prior = log_site_prior,
                             .gain = gain,
                             .cell_side = cell_side};
