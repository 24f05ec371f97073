#include "common/likelihood/model/parameters.h"
#include "common/likelihood/model/tuning.h"

#define XXH_INLINE_ALL
#include <string.h>
#include <xxhash.h>

bool parameters_init(Parameters *parameters, Pool *pool, const Setup *setup) {
    *parameters =
        (Parameters){.mixture = mixture_of_one(setup),
                     .noise = spectrum_flat(1),
                     .density = FIRST_CROWDING / ball_volume(setup->dim, setup->radius),
                     .contrast_variance = square(0.15),
                     .shift_variance = square(setup->model == MODEL_SO ? 0.5 : setup->radius)};
    for (int reference = 0; reference < reference_count(setup); reference++)
        if (!grid_new_cube(&parameters->signals[reference], pool, signal_dim(setup),
                           signal_side(setup->radius)))
            return false;
    return true;
}

static void copy_signal(const Grid *to, const Grid *from) {
    memcpy(to->values, from->values, volume_of(to->size) * sizeof(float));
}

void parameters_copy(Parameters *parameters, const Parameters *from) {
    Parameters own = *parameters;
    *parameters = *from;
    memcpy(parameters->signals, own.signals, sizeof own.signals);
    parameters->mixture.count = own.mixture.count;
    for (int reference = 0; reference < HALVES * from->mixture.count; reference++)
        copy_signal(&own.signals[reference], &from->signals[reference]);
}

void parameters_keep_largest(Parameters *parameters, int count) {
    const Parameters old = *parameters;
    int order[MAX_CLASSES];
    rank_classes(old.mixture.shares, old.mixture.count, order);
    for (int rank = 0; rank < old.mixture.count; rank++) {
        parameters->mixture.shares[rank] = old.mixture.shares[order[rank]];
        for (int half = 0; half < HALVES; half++)
            parameters->signals[reference_of(rank, half)] =
                old.signals[reference_of(order[rank], half)];
    }
    parameters->mixture.count = count;
}

void parameters_copy_reference(const Parameters *parameters, int to, int from) {
    copy_signal(&parameters->signals[to], &parameters->signals[from]);
}

void parameters_update_noise(Parameters *parameters, const Setup *setup, const AlignedSums *sums) {
    double total = 0, weight = 0;
    for (int knot = 1; knot < KNOTS; knot++) {
        total += sums->residual.total.at[knot];
        weight += sums->residual.weight.at[knot];
    }
    if (!(total > 0))
        return;
    Spectrum *noise = &parameters->noise;
    *noise = spectrum_mean(&sums->residual, LEAST_COEFFICIENTS);
    for (int knot = 0; knot < KNOTS; knot++)
        noise->at[knot] = fmax(noise->at[knot], NOISE_FLOOR * total / weight);
    /* The mean of an item depends on a background that was itself estimated; that of a field says
     * nothing. */
    noise->at[0] = setup->model == MODEL_MTD ? FIELD_MEAN_DOUBT * noise->at[1]
                                             : fmax(noise->at[0], noise->at[1]);
}

void parameters_update_priors(Parameters *parameters, const Setup *setup, const AlignedSums *sums) {
    double copies = 0, means = 0, shift_squares = 0;
    if (setup->model == MODEL_MTD && sums->pixels > 0)
        parameters->density = (sums->found + 1) / sums->pixels;
    for (int reference = 0; reference < HALVES * sums->classes; reference++) {
        const ReferenceSums *own = &sums->of[reference];
        if (!has_both_halves(sums, reference / HALVES))
            continue;
        copies += own->copies;
        means += (own->contrast_squares + own->contrast_variances) /
                 square(own->contrasts / own->copies);
        shift_squares += own->shift_squares;
    }
    if (!(copies > 0))
        return;
    /* In a field, a wide range of contrasts would let anything faint pass for a copy. */
    parameters->contrast_variance = fmax(
        square(0.03), fmin(square(setup->model == MODEL_MTD ? 0.25 : 0.5), means / copies - 1));
    parameters->shift_variance = fmax(square(0.3), shift_squares / (setup->dim * copies));
}

uint64_t parameters_identity(const Parameters *parameters) {
    double numbers[] = {parameters->density, parameters->contrast_variance,
                        parameters->shift_variance};
    uint64_t hash =
        XXH64(&parameters->noise, sizeof parameters->noise, XXH64(numbers, sizeof numbers, 0));
    const Mixture *mixture = &parameters->mixture;
    hash = mixture_identity(mixture, hash);
    for (int reference = 0; reference < HALVES * mixture->count; reference++)
        hash = XXH64(parameters->signals[reference].values,
                     volume_of(parameters->signals[reference].size) * sizeof(float), hash);
    return hash;
}
