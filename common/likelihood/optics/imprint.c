#include "common/likelihood/optics/imprint.h"

#include <string.h>

/* Leaves T y, times the lengths of the rays, in the first spectrum. The centre is at pixel 0. */
static const float complex *spread(const Pairing *pairing) {
    const Transform *transform = &pairing->transform;
    float complex *spectrum =
        memset(transform->spectrum[0], 0, transform->count * sizeof *spectrum);
    int side = transform->size[0], width = side / 2 + 1;
    for (int i = 0; i < pairing->count; i++) {
        size_t place = pairing->places[i];
        spectrum[place] = (float)pairing->weight * pairing->transfer[i] *
                          (pairing->data.re[i] + I * pairing->data.im[i]);
        if (place % (size_t)width == 0)
            spectrum[((size_t)side - place / (size_t)width) * (size_t)width] =
                conjf(spectrum[place]);
    }
    float *pixels = transform->values[0], radius = (float)pairing->model->lattice->setup->radius;
    transform_back(transform, spectrum, NULL, pixels);
    for (int y = 0; y < side; y++)
        for (int x = 0; x < side; x++)
            pixels[y * side + x] *= sqrtf(
                fmaxf(0, 1 - (float)(square(min_int(x, side - x)) + square(min_int(y, side - y))) /
                                 (radius * radius)));
    transform_forward(transform, pixels, spectrum);
    return spectrum;
}

static int knot_at(const Pairing *pairing, int i) {
    return pairing->transform.ring[pairing->places[i]] / RINGS_PER_KNOT;
}

void imprint_add(Imprint *imprint, const Pairing *pairing, const HalfCube *own_map) {
    const float complex *spectrum = spread(pairing);
    const Slice own = pairing->other_slice, other = pairing->slice;
    Pairing with_own = *pairing;
    with_own.map = own_map;
    pairing_slice(&with_own, pairing->k, own);
    for (int i = 0; i < pairing->count; i++) {
        float complex left = other.re[i] != 0 ? spectrum[pairing->places[i]] : 0;
        imprint->products[knot_at(pairing, i)] +=
            (crealf(left) * (own.re[i] - other.re[i]) + cimagf(left) * (own.im[i] - other.im[i])) /
            pairing->contrast;
        imprint->squares[knot_at(pairing, i)] += square(crealf(left)) + square(cimagf(left));
    }
}

void imprint_remove(const Imprint *imprint, const Pairing *pairing) {
    const float complex *spectrum = spread(pairing);
    float factors[KNOTS];
    for (int knot = 0; knot < KNOTS; knot++)
        factors[knot] = (float)(pairing->contrast * imprint->products[knot] /
                                (imprint->squares[knot] + 1e-300));
    for (int i = 0; i < pairing->count; i++) {
        float factor = pairing->slice.re[i] != 0 ? factors[knot_at(pairing, i)] : 0;
        pairing->slice.re[i] -= factor * crealf(spectrum[pairing->places[i]]);
        pairing->slice.im[i] -= factor * cimagf(spectrum[pairing->places[i]]);
    }
}
