#include "common/likelihood/picking/field.h"

#include "common/data/copy.h"
#include "common/likelihood/model/bounds.h"
#include "common/likelihood/picking/tuning.h"

#include <gsl/gsl_statistics_double.h>
#include <string.h>

bool field_take(Field *field, const Patches *patch) {
    SliceStage *stage = field->stage;
    if ((!field->cutter.setup &&
         !cutter_init(&field->cutter, stage->setup, &stage->lattice, &stage->rings)) ||
        !buffer_reserve(&field->pixels, volume_of(patch->size), sizeof(float)) ||
        !buffer_reserve(&field->images,
                        (size_t)stage->threads * stage->lattice.box * stage->lattice.box,
                        sizeof(float)))
        return false;
    field->observed = field->residual = *patch;
    field->facts = *patch_facts(patch);
    field->residual.facts = &field->facts;
    field->residual.values = field->pixels.data;
    field->scale = 1;
    field->precision = stage->precision;
    patch_name(stage->setup, patch, field->name, sizeof field->name);
    return field_subtract(field, NULL, 0);
}

void field_free(Field *field) {
    cutter_free(&field->cutter);
    buffer_free(&field->pixels);
    buffer_free(&field->images);
}

Box field_whole_copies(const Field *field) {
    return box_grown(box_of_size(field->observed.size), 2,
                     -(int)(WHOLE_COPY * field->stage->setup->radius));
}

int field_half_at(const Field *field, const int pixel[3]) {
    return half_in_field(&field->observed, (double[]){pixel[0], pixel[1], 0});
}

/* Leaves the copy's slice, without its contrast, in the worker's, and gives its length. */
static int extract_copy(const SliceStage *stage, const SliceWorker *worker, const Pick *pick) {
    Frequencies within = lattice_within(&stage->lattice, stage->map_band);
    stage->lattice.kernels->extract(&stage->maps[pick_reference(pick)], &pick->pose, within,
                                    worker->slice.re, worker->slice.im);
    return within.count;
}

/* Adds the copy, before T, to a grid that covers a box of the field. */
static void draw_copy(const Field *field, int thread, const Pick *pick, Box covered,
                      float *values) {
    const SliceWorker *worker = &field->stage->workers[thread];
    int box = field->stage->lattice.box;
    float *image = (float *)field->images.data + (size_t)thread * box * box;
    cutter_render(&worker->cutter, worker->slice, extract_copy(field->stage, worker, pick), image);
    Box own = {{pick->pixel[0] - box / 2, pick->pixel[1] - box / 2, 0}, {box, box, 1}},
        shared = box_intersection(own, covered);
    FOR_EACH_ROW (start, shared)
        for (int x = 0; x < shared.size[0]; x++)
            values[box_index(&covered, start) + x] +=
                (float)pick->contrast * image[box_index(&own, start) + x];
}

bool field_subtract(Field *field, Pick *picks, int count) {
    const int *size = field->observed.size;
    Grid model = {2,
                  {size[0], size[1], 1},
                  memset(field->residual.values, 0, volume_of(size) * sizeof(float))};
    if (!cutter_set_transfer(&field->cutter, &field->residual))
        return false;
    for (Pick *pick = picks; pick < picks + count; pick++)
        if ((pick->is_subtracted = pick->is_copy))
            draw_copy(field, 0, pick, box_of_size(size), model.values);
    if (count)
        cutter_apply_transfer(&field->cutter, &model);
    for (size_t i = 0; i < volume_of(size); i++)
        field->residual.values[i] =
            (float)field->scale * field->observed.values[i] - model.values[i];
    cutter_match(&field->cutter, &field->residual);
    return true;
}

static SpectrumSums residual_power(const Field *field) {
    const Transform *padded = &field->cutter.padded;
    SpectrumSums sums = {0};
    transform_add_power(padded, padded->spectrum[0], 1 / (double)volume_of(field->observed.size),
                        &sums);
    return sums;
}

void field_measure_noise(Field *field, double factor) {
    const Lattice *lattice = &field->stage->lattice;
    SpectrumSums sums = residual_power(field);
    Spectrum power = spectrum_mean(&sums, LEAST_COEFFICIENTS);
    for (int shell = 0; shell <= lattice->top_band; shell++)
        field->precision.at[shell] =
            1 / fmax(square(factor) * spectrum_at(&power, ring_of(fmax(0.5, shell) / lattice->box)),
                     NOISE_FLOOR / field->stage->precision.at[shell]);
}

/* The median over the frequencies is blind to a ring of ice. */
double field_level(Field *field) {
    const SliceStage *stage = field->stage;
    SpectrumSums sums = residual_power(field);
    double ratios[KNOTS];
    size_t count = 0;
    for (int knot = knot_of(ring_of(LEVELLED_FROM)); knot <= knot_of(ring_of(LEVELLED_TO)); knot++)
        if (sums.total.at[knot] > 0)
            ratios[count++] =
                sums.total.at[knot] / sums.weight.at[knot] *
                stage->precision.at[lround(knot_frequency(knot) * stage->lattice.box)];
    double factor = count ? 1 / sqrt(gsl_stats_median(ratios, 1, count)) : 1;
    field->scale *= factor;
    return factor;
}

void field_cut(const Field *field, const SliceWorker *worker, const int pixel[3],
               Particle *particle) {
    const SliceStage *stage = field->stage;
    const int *size = field->residual.size;
    cutter_cut_from(&worker->cutter, &field->cutter, &field->residual,
                    (int[]){pixel[0] - size[0] / 2, pixel[1] - size[1] / 2}, particle);
    particle_weigh(&stage->lattice, &stage->rings, particle, &field->precision, particle);
    /* The prior of the shift is about the pixel, not about the middle of the field. */
    particle->offset[0] = particle->offset[1] = 0;
}

void field_cut_pick(const Field *field, SliceWorker *worker, const Pick *pick) {
    field_cut(field, worker, pick->pixel, &worker->particle);
    if (!pick->is_subtracted)
        return;
    const SliceStage *stage = field->stage;
    const Particle *particle = &worker->particle;
    Matched data = particle->matched, slice = worker->slice;
    float contrast = (float)pick->contrast;
    for (int i = 0, count = extract_copy(stage, worker, pick); i < count; i++) {
        data.re[i] += contrast * data.weight[i] * slice.re[i];
        data.im[i] += contrast * data.weight[i] * slice.im[i];
    }
    const Rings *rings = &stage->rings;
    float re[MOST_RING_SAMPLES], im[MOST_RING_SAMPLES];
    Frequencies samples = stage->views[pick_reference(pick)].fine.rings->samples;
    stage->lattice.kernels->extract(&stage->maps[pick_reference(pick)], &pick->pose, samples, re,
                                    im);
    for (int ring = 0; ring < stage->search_band; ring++)
        for (int i = rings->first_sample[ring]; i < rings->first_sample[ring + 1]; i++) {
            particle->ring_re[i] += contrast * particle->ring_weight[ring] * re[i];
            particle->ring_im[i] += contrast * particle->ring_weight[ring] * im[i];
        }
}

bool field_isolate(const Field *field, int thread, const Pick *pick, Grid *patch) {
    Cutter *cutter = &field->stage->workers[thread].cutter;
    const int *size = field->residual.size;
    int side = patch->size[0];
    Box box = {{pick->pixel[0] - side / 2, pick->pixel[1] - side / 2, 0}, {side, side, 1}},
        whole = box_of_size(size);
    memset(patch->values, 0, volume_of(patch->size) * sizeof(float));
    draw_copy(field, thread, pick, box, patch->values);
    if (!cutter_set_transfer(cutter, &(Patches){.size = {side, side, 1}, .facts = &field->facts}))
        return false;
    cutter_apply_transfer(cutter, patch);
    /* Past the field's edge nothing was seen, so the model must not show there. */
    float *value = patch->values;
    FOR_EACH_POINT (pixel, box) {
        *value = box_holds(&whole, pixel)
                     ? *value + field->residual.values[box_index(&whole, pixel)]
                     : field->residual
                           .values[box_index(&whole, (int[]){mirrored(pixel[0], size[0]),
                                                             mirrored(pixel[1], size[1]), 0})];
        value++;
    }
    return true;
}
