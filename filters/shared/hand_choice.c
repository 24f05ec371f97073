#include "filters/shared/hand_choice.h"

#include "common/cli/report.h"

static const char *const HAND_NAMES[] = {"auto", "keep", "flip", NULL};

Option hand_option(int *hand) {
    return (Option){"--hand", "auto|keep|flip", "auto gives the map right-handed helices",
                    .choice = hand, .choices = HAND_NAMES};
}

bool hand_is_decided(double evidence) {
    return fabs(evidence) >= LEAST_HAND_EVIDENCE;
}

bool is_left_handed(double evidence) {
    return hand_is_decided(evidence) && evidence < 0;
}

void flip_average(const Setup *setup, const Average *average) {
    flip_grid(setup, &average->signal);
    for (int half = 0; half < HALVES; half++) {
        flip_grid(setup, &average->halves[half]);
        if (average->unmasked[half].values)
            flip_grid(setup, &average->unmasked[half]);
    }
}

void tell_hand(const char *which, double evidence, bool is_flipped) {
    const char *done = is_flipped ? "the map is flipped, and " : "";
    double told = floor(10 * fabs(evidence)) / 10;
    if (!hand_is_decided(evidence))
        note("%s%sthe hand is undecided: helices give too little evidence (%.1f standard errors, "
             "where %g are needed), so the map may be the mirror image",
             which, done, told, LEAST_HAND_EVIDENCE);
    else if ((evidence > 0) != is_flipped)
        note("%s%sthe hand is right: the helices are right-handed, by %.1f standard errors", which,
             done, told);
    else
        warning("%s%sthe hand is wrong: the helices are left-handed, by %.1f standard errors, so "
                "this is the mirror image of a protein; see --hand",
                which, done, told);
}
