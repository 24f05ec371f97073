#include "common/likelihood/model/parameters.h"
#include "common/likelihood/model/tuning.h"

#define XXH_INLINE_ALL
#include <string.h>
#include <xxhash.h>

bool parameters_init(Parameters *parameters, Pool *pool, const Setup *setup) {
    *parameters =
        (Parameters){.noise = spectrum_flat(1),
                     .density = FIRST_CROWDING / ball_volume(setup->dim, setup->radius),
                     .contrast_variance = square(0.15),
                     .shift_variance = square(setup->model == MODEL_SO ? 0.5 : setup->radius)};
    return grid_new_cube(&parameters->signals[0], pool, signal_dim(setup),
                         signal_side(setup->radius)) &&
           grid_new_cube(&parameters->signals[1], pool, signal_dim(setup),
                         signal_side(setup->radius));
}

void parameters_copy(Parameters *parameters, const Parameters *from) {
    Parameters own = *parameters;
    *parameters = *from;
    for (int reference = 0; reference < REFERENCES; reference++)
        parameters->signals[reference].values =
            memcpy(own.signals[reference].values, from->signals[reference].values,
                   volume_of(own.signals[reference].size) * sizeof(float));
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
    const ReferenceSums *of = sums->of;
    double copies = copies_in(sums), means = 0;
    if (setup->model == MODEL_MTD && sums->pixels > 0)
        parameters->density = (sums->found + 1) / sums->pixels;
    if (!(of[0].contrasts > 0 && of[1].contrasts > 0))
        return;
    for (int k = 0; k < REFERENCES; k++)
        means += (of[k].contrast_squares + of[k].contrast_variances) /
                 square(of[k].contrasts / of[k].copies);
    /* In a field, a wide range of contrasts would let anything faint pass for a copy. */
    parameters->contrast_variance = fmax(
        square(0.03), fmin(square(setup->model == MODEL_MTD ? 0.25 : 0.5), means / copies - 1));
    parameters->shift_variance =
        fmax(square(0.3), (of[0].shift_squares + of[1].shift_squares) / (setup->dim * copies));
}

uint64_t parameters_identity(const Parameters *parameters) {
    double numbers[] = {parameters->density, parameters->contrast_variance,
                        parameters->shift_variance};
    uint64_t hash =
        XXH64(&parameters->noise, sizeof parameters->noise, XXH64(numbers, sizeof numbers, 0));
    for (int reference = 0; reference < REFERENCES; reference++)
        hash = XXH64(parameters->signals[reference].values,
                     volume_of(parameters->signals[reference].size) * sizeof(float), hash);
    return hash;
}
