#include "common/likelihood/model/placement.h"
#include "common/likelihood/model/tuning.h"

static int half_at(Place place, const int pixel[3]) {
    (void)pixel; /* a patch is not divided */
    return half_of_item(place.patch);
}

static Box whole_copies(Place place) {
    return box_of_size(place.patch->size);
}

static Box region(Place place) {
    Box box = whole_copies(place);
    for (int axis = 0; axis < place.setup->dim; axis++) {
        int middle = place.patch->size[axis] / 2;
        int reach = (int)fmax(1, fmin(middle - PATCH_EDGE * place.setup->radius,
                                      2 + 4 * sqrt(place.parameters->shift_variance)));
        box.lo[axis] = middle - reach;
        box.size[axis] = 2 * reach + 1;
    }
    return box_intersection(box, whole_copies(place));
}

static double log_prior(Place place, const double centre[3]) {
    double squared = 0, variance = place.parameters->shift_variance;
    for (int axis = 0; axis < place.setup->dim; axis++) {
        int middle = place.patch->size[axis] / 2;
        squared += square(centre[axis] - middle);
    }
    return -(squared / variance + place.setup->dim * log(2 * M_PI * variance)) / 2;
}

static double log_prior_total(Place place) {
    (void)place; /* the prior of the one copy is normalised */
    return 0;
}

static double visible_share(Place place, const int pixel[3]) {
    (void)place, (void)pixel;
    return 1;
}

static double gain(double log_odds) {
    return log_odds;
}

static int cell_side(Place place) {
    (void)place;
    return MAX_SIDE;
}

const Placement in_patches = {.half_at = half_at,
                              .region = region,
                              .whole_copies = whole_copies,
                              .log_prior = log_prior,
                              .log_prior_total = log_prior_total,
                              .visible_share = visible_share,
                              .log_site_prior = log_prior_total,
                              .gain = gain,
                              .cell_side = cell_side};
