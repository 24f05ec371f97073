#include "common/likelihood/optics/pairing.h"

/* In radii. */
#define CUT_RADII 4.0
/* In cycles of a cut. Lower frequencies hold the background, and say nothing of the optics. */
#define LOWEST_CYCLES 4.0
/* A magnification must not take a frequency out of the map. */
#define SPARE_BAND 0.97

static void list_frequencies(Pairing *pairing) {
    const Model *model = pairing->model;
    const Setup *setup = model->lattice->setup;
    const Transform *transform = &pairing->transform;
    double top = SPARE_BAND * model->band / model->lattice->box;
    FOR_EACH_POINT (index, transform->frequencies) {
        double k[3];
        transform_frequencies(transform, index, k);
        double size = hypot(k[0], k[1]);
        if (size * transform->size[0] < LOWEST_CYCLES || size > top || (k[0] == 0 && k[1] < 0))
            continue;
        int i = pairing->count++;
        pairing->places[i] = box_index(&transform->frequencies, index);
        pairing->stored[0][i] = (float)k[0];
        pairing->stored[1][i] = (float)k[1];
        pairing->colouring[i] = (float)(1 / setup_whitening_at(setup, size));
        pairing->precision[i] = (float)(2 / (spectrum_at(&model->priors.noise, ring_of(size)) *
                                             (double)transform->pixel_count));
    }
    pairing->room = whole_runs(pairing->count);
}

bool pairing_init(Pairing *pairing, const Model *model) {
    *pairing = (Pairing){.model = model};
    if (!transform_make_cube(
            &pairing->transform, 2,
            fast_size((int)ceil(CUT_RADII * model->lattice->setup->radius), false)))
        return false;
    size_t most = pairing->transform.count + RUN;
    float **arrays[] = {&pairing->stored[0],     &pairing->stored[1],      &pairing->colouring,
                        &pairing->precision,     &pairing->k[0],           &pairing->k[1],
                        &pairing->data.re,       &pairing->data.im,        &pairing->slice.re,
                        &pairing->slice.im,      &pairing->transfer,       &pairing->moved[0],
                        &pairing->moved[1],      &pairing->other_transfer, &pairing->other_slice.re,
                        &pairing->other_slice.im};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        *arrays[i] = POOL_NEW(&pairing->pool, float, most);
    pairing->places = POOL_NEW(&pairing->pool, size_t, most);
    if (pairing->pool.failed)
        return false;
    list_frequencies(pairing);
    return true;
}

void pairing_free(Pairing *pairing) {
    transform_free(&pairing->transform);
    pool_free(&pairing->pool);
}

void pairing_transfer(const Pairing *pairing, const Ctf *ctf, float *const k[2], float *transfer) {
    CtfPhase phase = ctf_phase(ctf, pairing->model->lattice->setup->pixel_size);
    for (int first = 0; first < pairing->count; first += CTF_RUN) {
        CtfRun run;
        int count = min_int(CTF_RUN, pairing->count - first);
        ctf_at_run(&phase, k[0] + first, k[1] + first, count, &run);
        for (int i = 0; i < count; i++)
            transfer[first + i] = run.oscillation[i] * run.envelope[i];
    }
}

void pairing_slice(const Pairing *pairing, float *const k[2], Slice slice) {
    const Lattice *lattice = pairing->model->lattice;
    lattice->kernels->extract(pairing->map, &pairing->turn,
                              (Frequencies){{k[0], k[1], NULL}, pairing->room, lattice->padded},
                              slice);
    for (int i = 0; i < pairing->count; i++) {
        slice.re[i] *= (float)pairing->contrast;
        slice.im[i] *= (float)pairing->contrast;
    }
}

/* The copy's centre is that in the unstretched patch. */
static void take_data(Pairing *pairing, const Patches *patch, const Ctf *ctf, const Copy *copy) {
    const Lattice *lattice = pairing->model->lattice;
    const double *stretch = ctf->aberrations.stretch;
    double aside[2] = {copy->pose.centre[0] - floor(patch->size[0] / 2.0),
                       copy->pose.centre[1] - floor(patch->size[1] / 2.0)},
           place[3] = {0}, centre[2], top = (double)pairing->model->band / lattice->box;
    for (int axis = 0; axis < 2; axis++)
        place[axis] =
            copy->pose.centre[axis] + stretch[axis] * aside[0] + stretch[2 + axis] * aside[1];
    transform_cut(&pairing->transform, patch, place, centre);
    OddPhase odd = odd_phase(ctf, lattice->setup->pixel_size);
    for (int i = 0; i < pairing->count; i++) {
        double x = pairing->stored[0][i], y = pairing->stored[1][i],
               true_x = x + stretch[0] * x + stretch[1] * y,
               true_y = y + stretch[2] * x + stretch[3] * y, cycles = x * centre[0] + y * centre[1];
        bool is_held = true_x * true_x + true_y * true_y <= top * top;
        float angle =
            (float)(2 * M_PI * (cycles - floor(cycles)) - odd_phase_at(&odd, true_x, true_y));
        float complex stored = pairing->transform.spectrum[0][pairing->places[i]] *
                               (is_held ? pairing->colouring[i] : 0);
        float cosine = cosf(angle), sine = sinf(angle);
        pairing->k[0][i] = is_held ? (float)true_x : 0;
        pairing->k[1][i] = is_held ? (float)true_y : 0;
        pairing->data.re[i] = crealf(stored) * cosine - cimagf(stored) * sine;
        pairing->data.im[i] = crealf(stored) * sine + cimagf(stored) * cosine;
    }
}

bool pairing_take(Pairing *pairing, const Patches *patch, const Ctf *ctf, const Copy *copy,
                  int half) {
    const Model *model = pairing->model;
    pairing->map = &model->maps[model_reference(model, copy->class_index, half)];
    pairing->turn = (Pose){copy->pose.rotation, {0}};
    pairing->weight = square(patch_weight(patch));
    pairing->contrast = 1;
    take_data(pairing, patch, ctf, copy);
    pairing_transfer(pairing, ctf, pairing->k, pairing->transfer);
    pairing_slice(pairing, pairing->k, pairing->slice);
    const Slice data = pairing->data, slice = pairing->slice;
    double score = 0, energy = 1e-300;
    for (int i = 0; i < pairing->count; i++) {
        if (pairing->k[0][i] == 0 && pairing->k[1][i] == 0)
            slice.re[i] = slice.im[i] = 0;
        float weighted = pairing->precision[i] * pairing->transfer[i];
        score += weighted * (data.re[i] * slice.re[i] + data.im[i] * slice.im[i]);
        energy += weighted * pairing->transfer[i] *
                  (slice.re[i] * slice.re[i] + slice.im[i] * slice.im[i]);
    }
    pairing->contrast = score / energy;
    for (int i = 0; i < pairing->count; i++) {
        slice.re[i] *= (float)pairing->contrast;
        slice.im[i] *= (float)pairing->contrast;
    }
    return pairing->contrast > 0;
}
