#include "common/likelihood/direct/item.h"

#include <string.h>

enum { PAINTED = MATCHED_COARSE, CTF_SAMPLES = 12 };

/* Over each knot's stretch of frequencies and over all directions. */
static void weigh_by_ctf(Spectrum *weight, const CtfPhase *phase) {
    for (int knot = 0; knot < KNOTS; knot++) {
        double total = 0;
        for (int i = 0; i < CTF_SAMPLES; i++) {
            double frequency =
                ring_frequency(RINGS_PER_KNOT * (knot - 0.5 + (i + 0.5) / CTF_SAMPLES));
            static const double turns[4][2] = {
                {1, 0}, {0, 1}, {M_SQRT1_2, M_SQRT1_2}, {M_SQRT1_2, -M_SQRT1_2}};
            total +=
                square(ctf_at(phase, frequency * turns[i % 4][0], frequency * turns[i % 4][1]));
        }
        weight->at[knot] *= total / CTF_SAMPLES;
    }
}

bool item_set(Item *item, const References *references, const Patches *patch) {
    const Setup *setup = references->setup;
    Transform *transform = &item->transform;
    item->references = references;
    item->patch = *patch;
    int size[3] = {patch->size[0], patch->size[1], patch->size[2]};
    /* A patch that was filtered on its own lattice keeps it. */
    bool is_field = setup->model == MODEL_MTD,
         is_filtered = setup->is_whitened || wedge_is_set(setup->wedge);
    for (int axis = 0; axis < (setup->dim == 2 ? 2 : 3) && (is_field || !is_filtered); axis++)
        size[axis] = fast_size(size[axis] + (is_field ? (int)setup->radius : 0), false);
    if (!transform_reshape(transform, setup->dim, size, setup->wedge))
        return false;
    Box own = box_of_size(patch->size), padded = box_of_size(size);
    memset(transform->values[0], 0, transform->pixel_count * sizeof(float));
    FOR_EACH_ROW (start, own)
        memcpy(transform->values[0] + box_index(&padded, start),
               patch->values + box_index(&own, start), (size_t)own.size[0] * sizeof(float));
    transform_forward(transform, transform->values[0], transform->spectrum[0]);
    if (setup->is_whitened) {
        gain_of_spectrum(transform, &setup->whitening, transform->gain[0]);
        for (size_t i = 0; i < transform->count; i++)
            transform->spectrum[0][i] *= transform->weight[i] ? 1 / transform->gain[0][i] : 0;
    }
    gain_of_optics(transform, patch_ctf(setup, patch), setup->pixel_size, transform->gain[0]);
    for (size_t i = 0; i < transform->count && wedge_is_set(setup->wedge); i++)
        transform->spectrum[0][i] *= transform->gain[0][i];
    float weight = (float)patch_weight(patch);
    for (size_t i = 0; i < transform->count && weight != 1; i++) {
        transform->spectrum[0][i] *= weight;
        transform->gain[0][i] *= weight;
    }
    for (int knot = 0; knot < KNOTS; knot++)
        item->weight.at[knot] = square(weight) * references->precision.at[knot];
    if (setup->has_ctf) {
        CtfPhase phase = ctf_phase(patch_ctf(setup, patch), setup->pixel_size);
        weigh_by_ctf(&item->weight, &phase);
    }
    return true;
}

static void match_spectrum(const Item *item, const float gain[RINGS], bool as_spline, int which) {
    const Transform *transform = &item->transform;
    const float complex *spectrum = transform->spectrum[0];
    if (item->references->setup->has_ctf || patch_weight(&item->patch) != 1) {
        for (size_t i = 0; i < transform->count; i++)
            transform->scratch[i] = spectrum[i] * transform->gain[0][i];
        spectrum = transform->scratch;
    }
    transform_back_by_rings(transform, spectrum, gain, as_spline, transform->values[which]);
}

void item_match(const Item *item) {
    const References *references = item->references;
    if (references->setup->dim == 2 || !references_are_rough(references))
        match_spectrum(item, references->fine->gain, true, MATCHED_FINE);
    match_spectrum(item, references->coarse.gain, false, MATCHED_COARSE);
    if (references->setup->dim == 2)
        return;
    float gain[RINGS];
    spectrum_to_rings(&references->radial, NULL, gain);
    for (int ring = 0; ring < RINGS; ring++)
        gain[ring] *= references->coarse.gain[ring];
    match_spectrum(item, gain, false, MATCHED_RADIAL);
}

void item_negate(const Item *item) {
    const Transform *transform = &item->transform;
    for (int which = 0; which <= (transform->dim == 2 ? MATCHED_COARSE : MATCHED_RADIAL); which++)
        for (size_t i = 0; i < transform->pixel_count; i++)
            transform->values[which][i] *= -1;
}

Grid item_array(const Item *item, int which) {
    const Transform *transform = &item->transform;
    return (Grid){transform->dim,
                  {transform->size[0], transform->size[1], transform->size[2]},
                  transform->values[which]};
}

void item_window(const Item *item, int which, const int centre[3], Grid *window) {
    Box box = grid_centred_box(window);
    for (int axis = 0; axis < 3; axis++)
        box.lo[axis] += centre[axis];
    copy_periodic(item->transform.values[which], item->transform.size, box, window->values);
}

void item_clear_copies(const Item *item) {
    memset(item->transform.values[PAINTED], 0, item->transform.pixel_count * sizeof(float));
}

void item_paint_copy(const Item *item, const Template *template, const Pose *pose, double contrast,
                     float *samples) {
    const Ball *ball = &item->references->painted;
    const int *size = item->transform.size;
    int nearest[3];
    double rest[3];
    for (int axis = 0; axis < 3; axis++) {
        nearest[axis] = (int)lround(pose->centre[axis]);
        rest[axis] = nearest[axis] - pose->centre[axis];
    }
    Pose back = {rotation_inverse(&pose->rotation), {0}};
    rotation_apply(&back.rotation, rest, back.centre);
    item->references->kernels->sample(&template->spline, &back, ball, samples);
    for (int i = 0; i < ball->count;) {
        size_t y = (size_t)wrap(nearest[1] + (int)ball->coordinate[1][i], size[1]),
               z = (size_t)wrap(nearest[2] + (int)ball->coordinate[2][i], size[2]);
        float *row = item->transform.values[PAINTED] + (z * size[1] + y) * size[0];
        int first = (int)ball->coordinate[0][i];
        for (int x = wrap(nearest[0] + first, size[0]), end = i + 1 - 2 * first; i < end;
             x = x + 1 < size[0] ? x + 1 : 0)
            row[x] += (float)contrast * samples[i++];
    }
}

/* Only a tile's core has had all its copies taken away. */
static void add_core_power(const Item *item, SpectrumSums *power) {
    const Transform *transform = &item->transform;
    const Box *core = &item->patch.core;
    Box whole = box_of_size(transform->size);
    float *residual = transform->values[PAINTED],
          *cut = memset(transform->values[MATCHED_FINE], 0, transform->pixel_count * sizeof(float));
    transform_back(transform, transform->spectrum[0], NULL, residual);
    FOR_EACH_ROW (start, *core)
        memcpy(cut + box_index(&whole, start), residual + box_index(&whole, start),
               (size_t)core->size[0] * sizeof(float));
    transform_forward(transform, cut, transform->scratch);
    transform_add_power(transform, transform->scratch, 1 / (double)volume_of(core->size), power);
}

void item_take_residual(const Item *item, SpectrumSums *power) {
    const Transform *transform = &item->transform;
    transform_forward(transform, transform->values[PAINTED], transform->scratch);
    for (size_t i = 0; i < transform->count; i++)
        transform->spectrum[0][i] -= transform->gain[0][i] * transform->scratch[i];
    if (item->patch.overlap)
        add_core_power(item, power);
    else
        transform_add_power(transform, transform->spectrum[0],
                            1 / (double)volume_of(item->patch.size), power);
    match_spectrum(item, item->references->fine->gain, true, MATCHED_FINE);
}
