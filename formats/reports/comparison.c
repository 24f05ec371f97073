#include "formats/reports/comparison.h"

#include "common/core/measure/correlation.h"
#include "formats/stream/keys.h"

/* A mirror image fits "better" only by more than rounding. */
#define MIRROR_MARGIN 1e-6

static void put(json_t *report, const char *key, double value) {
    json_object_set_new(report, key, real_to_json(value));
}

json_t *signal_report(const Comparison *comparison, double pixel_size, const double *shift) {
    const Alignment *alignment = &comparison->alignment;
    bool flat = comparison->dim == 2;
    json_t *report = json_object(), *degrees = json_array(), *curve = json_array(),
           *rotation = json_array();
    put(report, "error",
        flat || shift ? comparison->pixel_error : comparison->error_without_degree_0);
    put(report, "ssim", comparison->ssim);
    put(report, "pixel_error", comparison->pixel_error);
    put(report, "total_error", comparison->harmonic_error);
    put(report, "error_without_degree_0", comparison->error_without_degree_0);
    put(report, "mirror_error", comparison->mirror_error);
    json_object_set_new(report, "mirror_fits_better",
                        json_boolean(comparison->mirror_error <
                                     comparison->error_without_degree_0 - MIRROR_MARGIN));
    double half = resolution_at(comparison->correlation, comparison->side, 0.5);
    double gold = resolution_at(comparison->correlation, comparison->side, HALVES_THRESHOLD);
    put(report, "resolution_0.5", half);
    put(report, "resolution_0.143", gold);
    if (pixel_size > 0) {
        put(report, "angstroms_0.5", half * pixel_size);
        put(report, "angstroms_0.143", gold * pixel_size);
    }
    for (int degree = 0; degree <= comparison->top_degree; degree++)
        json_array_append_new(degrees,
                              real_to_json(alignment->misfit[degree] / alignment->power[degree]));
    for (int shell = 0; shell <= comparison->side / 2; shell++)
        json_array_append_new(curve, real_to_json(comparison->correlation[shell]));
    for (int row = 0; row < comparison->dim; row++)
        for (int column = 0; column < comparison->dim; column++)
            json_array_append_new(rotation, real_to_json(alignment->rotation.matrix[row][column]));
    json_object_update_new(report, json_pack("{so si so so}", "degree_errors", degrees, "side",
                                             comparison->side, flat ? "frc" : "fsc", curve,
                                             "rotation", rotation));
    if (shift)
        json_object_set_new(report, "shift", reals_to_json(comparison->dim, shift));
    return report;
}

json_t *moments_report(const double errors[MAX_TUPLE_ORDER + 1]) {
    json_t *report = json_object();
    double worst = 0;
    for (int order = 1; order <= MAX_TUPLE_ORDER; order++)
        worst = fmax(worst, errors[order]);
    put(report, "error", worst);
    for (int order = 1; order <= MAX_TUPLE_ORDER; order++) {
        char key[32];
        snprintf(key, sizeof key, "order_%d", order);
        if (!isnan(errors[order]))
            put(report, key, errors[order]);
    }
    return report;
}
