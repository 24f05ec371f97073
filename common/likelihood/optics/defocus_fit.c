#include "common/likelihood/optics/defocus_fit.h"

/* In radians: what a step adds to the phase at the end of the band. In angstroms: the least and the
 * most that a step is. */
#define STEP_IN_PHASE 0.6
#define LEAST_STEP 40.0
#define MOST_STEP 250.0
/* In steps: the deviations that are tried rise from the first by the factor. */
#define LEAST_DEVIATION 0.25
#define DEVIATION_GROWTH 1.15
/* In standard errors, over the particles. */
#define CLEAR_GAIN 3.0

double defocus_step(const Pairing *pairing, const Ctf *ctf) {
    const Lattice *lattice = pairing->model->lattice;
    Ctf unit = {1, 1, .kilovolts = ctf->kilovolts};
    double phase = ctf_phase(&unit, lattice->setup->pixel_size).xx *
                   square((double)pairing->model->band / lattice->box);
    return fmax(LEAST_STEP, fmin(MOST_STEP, STEP_IN_PHASE / phase));
}

/* Each set has every other sector of 45 degrees. */
DefocusCurve defocus_curve(const Pairing *pairing, const Ctf *ctf) {
    const Slice data = pairing->data, slice = pairing->slice;
    float *cross = pairing->other_slice.re, *power = pairing->other_slice.im,
          *is_first = pairing->moved[0], *transfer = pairing->other_transfer;
    for (int i = 0; i < pairing->count; i++) {
        float precision = (float)pairing->weight * pairing->precision[i], x = pairing->k[0][i],
              y = pairing->k[1][i];
        cross[i] = precision * (data.re[i] * slice.re[i] + data.im[i] * slice.im[i]);
        power[i] = precision * (slice.re[i] * slice.re[i] + slice.im[i] * slice.im[i]) / 2;
        is_first[i] = x * y * (x * x - y * y) > 0 ? 1 : 0;
    }
    DefocusCurve curve;
    double step = defocus_step(pairing, ctf);
    for (int index = 0; index < DEFOCUS_STEPS; index++) {
        Ctf own = *ctf;
        own.defocus_u += (index - DEFOCUS_REACH) * step;
        own.defocus_v += (index - DEFOCUS_REACH) * step;
        pairing_transfer(pairing, &own, pairing->k, transfer);
        float all = 0, first = 0;
#pragma omp simd reduction(+ : all, first)
        for (int i = 0; i < pairing->count; i++) {
            float gain = (transfer[i] - pairing->transfer[i]) *
                         (cross[i] - (transfer[i] + pairing->transfer[i]) * power[i]);
            all += gain;
            first += is_first[i] * gain;
        }
        curve.at[0][index] = first;
        curve.at[1][index] = all - first;
    }
    return curve;
}

/* Between the steps, by a parabola. */
static double value_at(const float curve[DEFOCUS_STEPS], double change) {
    int nearest = max_int(1, min_int(DEFOCUS_STEPS - 2, (int)lround(change) + DEFOCUS_REACH));
    const float *near = curve + nearest;
    double aside = change + DEFOCUS_REACH - nearest;
    return near[0] +
           aside * ((near[1] - near[-1]) + aside * (near[1] + near[-1] - 2 * near[0])) / 2;
}

/* Of the sets from `first` to `last`. Gives the log of the evidence, and sets the mean. */
static double weigh(const DefocusCurve *curve, int first, int last, double deviation,
                    double *mean) {
    enum { FINER = 4, POINTS = 2 * FINER * DEFOCUS_REACH + 1 };
    double heights[POINTS], top = -INFINITY, total = 0, moment = 0;
    for (int i = 0; i < POINTS; i++) {
        double change = (double)i / FINER - DEFOCUS_REACH;
        heights[i] = -square(change / deviation) / 2;
        for (int set = first; set <= last; set++)
            heights[i] += value_at(curve->at[set], change);
        top = fmax(top, heights[i]);
    }
    for (int i = 0; i < POINTS; i++) {
        total += heights[i] = exp(heights[i] - top);
        moment += heights[i] * ((double)i / FINER - DEFOCUS_REACH);
    }
    *mean = moment / total;
    return top + log(total / deviation);
}

DefocusPrior defocus_prior(const DefocusCurve *curves, int count) {
    DefocusPrior prior = {LEAST_DEVIATION, 0};
    double best = -INFINITY, change, squares = 0;
    for (int step = 0; LEAST_DEVIATION * pow(DEVIATION_GROWTH, step) < DEFOCUS_REACH / 2.0;
         step++) {
        double deviation = LEAST_DEVIATION * pow(DEVIATION_GROWTH, step), evidence = 0;
        for (int i = 0; i < count; i++)
            evidence += weigh(&curves[i], 0, 1, deviation, &change);
        prior.deviation = evidence > best ? deviation : prior.deviation;
        best = fmax(best, evidence);
    }
    for (int i = 0; i < count; i++) {
        double gain = 0;
        for (int set = 0; set < 2; set++) {
            weigh(&curves[i], set, set, prior.deviation, &change);
            gain += value_at(curves[i].at[1 - set], change);
        }
        prior.gain += gain / count;
        squares += gain * gain / count;
    }
    if (!(prior.gain > CLEAR_GAIN * sqrt((squares - square(prior.gain)) / count)))
        prior.deviation = 0;
    return prior;
}

double defocus_change(const DefocusCurve *curve, DefocusPrior prior) {
    double change = 0;
    if (prior.deviation > 0)
        weigh(curve, 0, 1, prior.deviation, &change);
    return change;
}
