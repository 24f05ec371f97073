#include "common/likelihood/passes/sameness.h"

#include "common/core/measure/correlation.h"
#include "common/core/pose/registration.h"

#include <string.h>

/* Shells count where the halves of both classes correlate this well. */
#define SOUND_CORRELATION 0.5
/* Classes may fall short of their halves' correlation by this share, which interpolation can lose,
 * and by this many standard errors. A molecule that lacks a fifth of its mass falls short by 0.1.
 */
#define SAME_SHORTFALL 0.03
#define SHORTFALL_ERRORS 2.0
/* Classes are compared only if the poorer reaches this share of the other's frequency. */
#define LEAST_DETAIL_SHARE 0.6

/* Sets `curve` to the mean correlation of each half of `first` with the other half of `second`. */
static bool correlate_across(const Setup *setup, const Kernels *kernels, const Average *first,
                             const Average *second, bool mirrors, double *curve) {
    Pool pool = {0};
    Grid moved;
    Pose pose;
    double radius = support_radius(setup);
    int side = first->signal.size[0];
    bool ok = grid_new_resized(&moved, &pool, &second->signal, side);
    if (ok && mirrors)
        grid_mirror(&moved);
    ok = ok && register_signals(kernels, &first->signal, &moved, radius, true, &pose);
    for (int half = 0; half < HALVES && ok; half++) {
        double own[sizeof first->correlation / sizeof(double)];
        memcpy(moved.values, second->halves[half].values, volume_of(moved.size) * sizeof(float));
        if (mirrors)
            grid_mirror(&moved);
        ok = signal_pull_back(&moved, &pose, &moved) &&
             fourier_correlation(&first->halves[other_half(half)], &moved, radius, NULL, own);
        for (int shell = 0; shell <= side / 2 && ok; shell++)
            curve[shell] += own[shell] / HALVES;
    }
    pool_free(&pool);
    return ok;
}

/* The same for classes that share their frame, and differ only within a mask. */
static bool correlate_in_mask(const Setup *setup, const Average *first, const Average *second,
                              const Grid *mask, double *curve) {
    for (int half = 0; half < HALVES; half++) {
        const Grid pair[] = {first->halves[other_half(half)], second->halves[half]};
        double own[sizeof first->correlation / sizeof(double)];
        for (size_t shell = 0; shell < sizeof own / sizeof *own; shell++)
            own[shell] = 1;
        if (!move_curve_into_mask(pair, setup->radius, mask, own))
            return false;
        for (int shell = 0; shell <= mask->size[0] / 2; shell++)
            curve[shell] += own[shell] / HALVES;
    }
    return true;
}

/* A blob agrees with any view on the few shells that it has. */
static bool are_alike_in_detail(const Average *first, const Average *second) {
    double own = average_resolution(first), other = average_resolution(second);
    return fmin(own, other) >= LEAST_DETAIL_SHARE * fmax(own, other);
}

/* With c the correlation of the halves and n the independent numbers on a shell, noise gives the
 * shortfall a deviation of (1 - c) / (c sqrt(n)). */
static bool falls_short(const Average *first, const Average *second, const double *across) {
    int dim = first->signal.dim, side = first->signal.size[0];
    double total = 0, weights = 0, variance = 0, filled = ball_volume(dim, 0.4);
    for (int shell = 1; shell <= side / 2; shell++) {
        if (fmin(first->correlation[shell], second->correlation[shell]) < SOUND_CORRELATION)
            break;
        double within = sqrt(first->correlation[shell] * second->correlation[shell]),
               numbers = filled * (ball_volume(dim, shell + 0.5) - ball_volume(dim, shell - 0.5)),
               noise = square((1 - within) / within) / numbers,
               weight = 1 / (noise + square(SAME_SHORTFALL));
        total += weight * (1 - across[shell] / within);
        variance += square(weight) * noise;
        weights += weight;
    }
    return !(total < SAME_SHORTFALL * weights + SHORTFALL_ERRORS * sqrt(variance));
}

bool find_same_classes(const Setup *setup, const Kernels *kernels, const Average *averages,
                       const Grid *mask, int *firsts) {
    for (int index = 0; index < class_count(setup); index++) {
        const Average *own = &averages[index];
        firsts[index] = index;
        for (int other = 0; other < index && !average_is_empty(own); other++)
            for (int hand = 0; hand <= (setup->is_projected && !mask) && firsts[index] == index;
                 hand++) {
                double across[sizeof own->correlation / sizeof(double)] = {0};
                if (firsts[other] != other || average_is_empty(&averages[other]) ||
                    !are_alike_in_detail(&averages[other], own))
                    continue;
                if (!(mask ? correlate_in_mask(setup, &averages[other], own, mask, across)
                           : correlate_across(setup, kernels, &averages[other], own, hand, across)))
                    return false;
                if (!falls_short(&averages[other], own, across))
                    firsts[index] = other;
            }
    }
    return true;
}
