#include "filters/shared/box_option.h"

#include "common/cli/report.h"

Option box_option(int64_t *box) {
    return (Option){"--box",
                    "SIDE",
                    "of the files, in pixels (default: just over the diameter)",
                    .integer = box,
                    .min = 2 * MIN_RADIUS,
                    .max = MAX_BOX};
}

void check_box(int64_t box, const Setup *setup) {
    if (box && (double)box < 2 * setup->radius)
        warning("a box of %lld pixels may cut the signal, whose ball is %.0f across",
                (long long)box, ceil(2 * setup->radius));
}
