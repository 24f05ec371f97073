#include "filters/shared/map_size.h"

#include "common/cli/exit.h"
#include "common/core/base/text.h"
#include "common/data/doubt.h"
#include "common/likelihood/model/conversion.h"
#include "common/sharpen/size.h"

/* The share of a molecule that may lie outside its ball, as the blur of its rim does. */
#define MOST_OUTSIDE 0.01

/* That of the widest class. A map that may be wrong says nothing of the size. */
static Size widest_size(const Setup *setup, const Average *averages) {
    Size widest = {0};
    for (const Average *own = averages; own < averages + class_count(setup); own++) {
        Size size = {0};
        Doubt doubt = doubt_of(setup, own);
        require((doubt != SOUND && doubt != ONLY_OUTLINE) || measure_size(setup, own, &size));
        widest = (Size){fmax(widest.radius, size.radius), fmax(widest.outside, size.outside)};
    }
    return widest;
}

typedef struct {
    char text[96];
} SizeText;

static SizeText size_text(const Setup *setup, double radius) {
    SizeText said = {""};
    text_append(said.text, sizeof said.text, "a radius of %.3g pixels", radius);
    if (setup->pixel_size > 0)
        text_append(said.text, sizeof said.text, " (a diameter of %.0f angstroms)",
                    2 * radius * setup->pixel_size);
    return said;
}

void check_map_size(const Setup *setup, const Average *averages) {
    Size size = widest_size(setup, averages);
    if (size.outside > MOST_OUTSIDE)
        warning(
            "the molecule goes on beyond %s, which cuts off at least %.0f%% of it; try %s, or more",
            size_text(setup, setup->radius).text, 100 * size.outside,
            size_text(setup, size.radius).text);
}

void fit_map_size(Setup *result, Average *averages, Pool *pool) {
    double radius = widest_size(result, averages).radius;
    if (radius == 0) {
        note("the map is too poor to show the molecule's size, so %s stays",
             size_text(result, result->radius).text);
        return;
    }
    radius = fmax(MIN_RADIUS, fmin(MAX_PROJECTED_RADIUS, ceil(2 * radius) / 2));
    require(convert_averages(averages, result, 1, radius, pool));
    result->has_measured_radius = true;
    note("the size is measured on the map: the molecule needs %s", size_text(result, radius).text);
}
