#include "common/data/average.h"

#include "common/core/measure/correlation.h"

double average_resolution(const Average *average) {
    return fmax(fmax(average->agreement, average->cut_off),
                resolution_at(average->correlation, average->signal.size[0], HALVES_THRESHOLD));
}

double average_best_resolution(const Average *average) {
    return fmin(average_resolution(average),
                fmax(average->best_cone, fmax(average->agreement, average->cut_off)));
}

double average_worst_resolution(const Average *average) {
    return fmax(average_resolution(average), average->worst_cone);
}

bool average_measure_cones(Average *average, double radius, const Grid *mask, ConeRange *range) {
    ConeRange own = {0};
    if (average->halves->dim == 3 && !average_is_empty(average) &&
        !correlate_in_cones(average->halves, radius + 1, mask, average->correlation, &own))
        return false;
    average->best_cone = own.best.resolution;
    average->worst_cone = fmax(average->worst_cone, own.worst.resolution);
    average->is_uneven |= own.is_uneven;
    if (range)
        *range = own;
    return true;
}
