#include "common/data/doubt.h"

/* A start is cut off over about this share of its period. */
#define NEAR_OUTLINE 0.85

Doubt doubt_of(const Setup *setup, const Average *average) {
    double resolution = average_resolution(average);
    return average_is_empty(average)                                          ? EMPTY
           : resolution > setup->radius && resolution != average->agreement   ? NO_DETAIL
           : average->agreement > 0                                           ? UNCONFIRMED
           : setup->outline > 0 && resolution > NEAR_OUTLINE * setup->outline ? ONLY_OUTLINE
                                                                              : SOUND;
}

const char *doubt_text(Doubt doubt) {
    static const char *const TEXTS[] = {
        [EMPTY] = "empty, since the other classes explain the same copies; ask for fewer",
        [NO_DETAIL] = "the halves agree on no detail; more copies are needed",
        [UNCONFIRMED] = "the start was not confirmed, so the map may be wrong",
        [ONLY_OUTLINE] = "the halves agree little beyond their shared outline, so it may be wrong"};
    return TEXTS[doubt];
}
