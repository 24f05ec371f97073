#include "common/data/average.h"

#include "common/core/measure/correlation.h"

double average_resolution(const Average *average) {
    return fmax(fmax(average->agreement, average->cut_off),
                resolution_at(average->correlation, average->signal.size[0], HALVES_THRESHOLD));
}
