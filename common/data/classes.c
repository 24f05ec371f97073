#include "common/data/classes.h"

#include <math.h>
#include <string.h>

/* A bin is this wide in the inverse hyperbolic sine of half the misfit. */
#define BIN_WIDTH 0.25

void rank_classes(const double *values, int count, int *order) {
    for (int index = 0; index < count; index++) {
        int place = index;
        for (; place > 0 && values[order[place - 1]] < values[index]; place--)
            order[place] = order[place - 1];
        order[place] = index;
    }
}

void misfits_add(Misfits *misfits, double misfit) {
    double place = MISFIT_BINS / 2.0 + asinh(misfit / 2) / BIN_WIDTH;
    misfits->at[(int)fmax(0, fmin(MISFIT_BINS - 1, place))]++;
}

void misfits_join(Misfits *total, const Misfits *more) {
    for (int bin = 0; bin < MISFIT_BINS; bin++)
        total->at[bin] += more->at[bin];
}

double misfits_quantile(const Misfits *misfits, double share) {
    double left = 0;
    for (int bin = 0; bin < MISFIT_BINS; bin++)
        left += share * misfits->at[bin];
    for (int bin = 0; bin < MISFIT_BINS; left -= misfits->at[bin++])
        if (misfits->at[bin] > 0 && left <= misfits->at[bin])
            return 2 * sinh(BIN_WIDTH * (bin + left / misfits->at[bin] - MISFIT_BINS / 2.0));
    return 0;
}

void mixture_tally_add(MixtureTally *total, const MixtureTally *more, int count) {
    total->junk += more->junk;
    for (int index = 0; index < count; index++) {
        total->of[index].copies += more->of[index].copies;
        total->of[index].leads += more->of[index].leads;
        total->of[index].unexplained += more->of[index].unexplained;
        misfits_join(&total->of[index].misfits, &more->of[index].misfits);
    }
}

void mixture_tally_clear(MixtureTally *tally, int count) {
    tally->junk = 0;
    memset(tally->of, 0, (size_t)count * sizeof *tally->of);
}

Misfits mixture_misfits(const MixtureTally *tally, int count) {
    Misfits all = {0};
    for (int index = 0; index < count; index++)
        misfits_join(&all, &tally->of[index].misfits);
    return all;
}
