#include "common/likelihood/slices/particle.h"

#include <string.h>

/* A sample of a ring is Keys's cubic through the spectrum of the doubled box. */
enum { TAPS = 16 };

typedef struct RingTap {
    int32_t index;
    float re,
        im; /* the factors of the two parts, which differ where the opposite point is stored */
} RingTap;

bool particle_init(Particle *particle, Pool *pool, const Lattice *lattice, int band,
                   const Rings *rings) {
    size_t count = (size_t)lattice->count_within[band], samples = (size_t)rings->samples.count;
    float *values = POOL_NEW(pool, float, (3 * count + 2 * samples));
    if (values)
        *particle = (Particle){.band = band,
                               .ring_count = rings->ring_count,
                               .matched = {values, values + count, values + 2 * count},
                               .ring_re = values + 3 * count,
                               .ring_im = values + 3 * count + samples};
    return values != NULL;
}

void particle_weigh(const Lattice *lattice, const Rings *rings, const Particle *particle,
                    const ByShell *precision, Particle *weighed) {
    Matched from = particle->matched, to = weighed->matched;
    for (int i = 0; i < lattice->count_within[weighed->band]; i++) {
        float factor = (float)precision->at[lattice->shell[i]];
        to.re[i] = factor * from.re[i];
        to.im[i] = factor * from.im[i];
        to.weight[i] = factor * from.weight[i];
    }
    for (int ring = 0; ring < weighed->ring_count; ring++) {
        float factor = (float)(2 / (1 / precision->at[ring] + 1 / precision->at[ring + 1]));
        weighed->ring_weight[ring] = factor * particle->ring_weight[ring];
        for (int i = rings->first_sample[ring]; i < rings->first_sample[ring + 1]; i++) {
            weighed->ring_re[i] = factor * particle->ring_re[i];
            weighed->ring_im[i] = factor * particle->ring_im[i];
        }
    }
    memmove(weighed->offset, particle->offset, sizeof particle->offset);
}

void particle_negate(const Lattice *lattice, const Rings *rings, const Particle *particle) {
    for (int i = 0; i < lattice->count_within[particle->band]; i++) {
        particle->matched.re[i] *= -1;
        particle->matched.im[i] *= -1;
    }
    for (int i = 0; i < rings->first_sample[particle->ring_count]; i++) {
        particle->ring_re[i] *= -1;
        particle->ring_im[i] *= -1;
    }
}

static double cubic(double distance) {
    double d = fabs(distance);
    return d < 1 ? 1 + d * d * (1.5 * d - 2.5) : d < 2 ? 2 - d * (4 - d * (2.5 - 0.5 * d)) : 0;
}

static RingTap tap_at(int side, int x, int y, double factor) {
    int sign = wrap(x, side) > side / 2 ? -1 : 1;
    return (RingTap){wrap(sign * y, side) * (side / 2 + 1) + wrap(sign * x, side), (float)factor,
                     (float)(sign * factor)};
}

/* The sum over a half plane of z conj(S), with this factor in z, is the sum over pixels. */
static double half_plane_factor(const Lattice *lattice) {
    return 2 / square(lattice->box);
}

bool cutter_init(Cutter *cutter, const Setup *setup, const Lattice *lattice, const Rings *rings) {
    *cutter = (Cutter){.setup = setup, .lattice = lattice, .rings = rings};
    int box = lattice->box, samples = rings->first_sample[rings->ring_count];
    cutter->disc = POOL_NEW(&cutter->pool, float, (box * box));
    cutter->whitening = POOL_NEW(&cutter->pool, float, lattice->count);
    for (int k = 0; k < 2; k++)
        cutter->places[k] = POOL_NEW(&cutter->pool, int32_t, lattice->count);
    if ((cutter->weights = POOL_NEW(&cutter->pool, DiscWeights, 1)))
        cutter->weights->at = POOL_NEW(&cutter->pool, float, lattice->count);
    RingTap *tap = cutter->taps = POOL_NEW(&cutter->pool, RingTap, (TAPS * samples));
    if (cutter->pool.failed || !transform_make_cube(&cutter->doubled, 2, 2 * box) ||
        !transform_make_cube(&cutter->plain, 2, box))
        return false;
    cutter->fill = disc_draw(lattice, cutter->disc);
    for (int i = 0; i < lattice->count; i++)
        cutter->whitening[i] =
            (float)square(setup_whitening_at(setup, hypotf(lattice->x[i], lattice->y[i])));
    for (int k = 0, side = box; k < 2; k++, side *= 2)
        for (int i = 0; i < lattice->count; i++)
            cutter->places[k][i] =
                wrap((int)lroundf((float)side * lattice->y[i]), side) * (side / 2 + 1) +
                (int)lroundf((float)side * lattice->x[i]);
    for (int i = 0; i < samples; i++) {
        double x = 2.0 * box * rings->samples.x[i], y = 2.0 * box * rings->samples.y[i];
        for (int k = 0; k < TAPS; k++) {
            int column = (int)floor(x) - 1 + k % 4, row = (int)floor(y) - 1 + k / 4;
            *tap++ = tap_at(2 * box, column, row,
                            half_plane_factor(lattice) * cubic(x - column) * cubic(y - row));
        }
    }
    return true;
}

void cutter_free(Cutter *cutter) {
    transform_free(&cutter->padded);
    transform_free(&cutter->doubled);
    transform_free(&cutter->plain);
    pool_free(&cutter->pool);
}

bool cutter_set_transfer(Cutter *cutter, const Patches *patch) {
    const Setup *setup = cutter->setup;
    Transform *padded = &cutter->padded;
    int size[3] = {1, 1, 1};
    for (int axis = 0; axis < 2; axis++)
        size[axis] =
            fast_size(max_int(patch->size[axis], cutter->lattice->box) + (int)setup->radius, false);
    bool is_new = memcmp(size, padded->size, sizeof size) != 0;
    if (!transform_reshape(padded, 2, size, (Wedge){0}))
        return false;
    Spectrum flat = spectrum_flat(1);
    if (is_new)
        gain_of_spectrum(padded, setup->is_whitened ? &setup->whitening : &flat, padded->gain[1]);
    const Ctf *ctf = patch_ctf(setup, patch);
    Ctf wanted = ctf ? *ctf : (Ctf){0};
    if (!is_new && ctfs_are_equal(&wanted, &cutter->ctf))
        return true;
    cutter->ctf = wanted;
    gain_of_optics(padded, ctf, setup->pixel_size, padded->gain[0]);
    for (size_t i = 0; i < padded->count; i++)
        padded->gain[0][i] *= padded->gain[1][i];
    return true;
}

void cutter_apply_transfer(const Cutter *cutter, Grid *grid) {
    const Transform *padded = &cutter->padded;
    transform_embed(padded, grid, padded->values[1]);
    transform_filter(padded, padded->gain[0], padded->values[1]);
    transform_extract(padded, padded->values[1], grid);
}

void cutter_match(const Cutter *cutter, const Patches *patch) {
    const Transform *padded = &cutter->padded;
    transform_embed(padded, &(Grid){2, {patch->size[0], patch->size[1], 1}, patch->values},
                    padded->values[0]);
    transform_forward(padded, padded->values[0], padded->spectrum[0]);
    transform_back(padded, padded->spectrum[0], padded->gain[0], padded->values[0]);
}

static void set_weights(const Cutter *cutter, const Patches *patch, Particle *particle) {
    const Lattice *lattice = cutter->lattice;
    const Setup *setup = cutter->setup;
    DiscWeights *known = cutter->weights;
    disc_weigh(known, lattice, cutter->rings, patch_ctf(setup, patch), setup->pixel_size,
               min_int(patch->size[0], patch->size[1]), particle->band, particle->ring_count);
    float factor = (float)(half_plane_factor(lattice) * square(patch_weight(patch)));
    for (int i = 0, count = min_int(lattice->count, lattice->count_within[particle->band]);
         i < count; i++)
        particle->matched.weight[i] = factor * cutter->whitening[i] * known->at[i];
    particle->matched.weight[0] /= 2;
    for (int ring = 0; ring < particle->ring_count; ring++)
        particle->ring_weight[ring] =
            factor * known->on_ring[ring] *
            (float)square(setup_whitening_at(setup, (ring + 0.5) / lattice->box));
}

void cutter_cut_from(const Cutter *cutter, const Cutter *holder, const Patches *patch,
                     const int offset[2], Particle *particle) {
    const Lattice *lattice = cutter->lattice;
    /* Only the rings need the spectrum between the box's own frequencies. */
    const Transform *transform = particle->ring_count ? &cutter->doubled : &cutter->plain;
    int box = lattice->box, side = transform->size[0];
    Grid disc = {2, {box, box, 1}, transform->values[1]};
    copy_periodic(holder->padded.values[0], holder->padded.size,
                  (Box){{offset[0] - box / 2, offset[1] - box / 2, 0}, {box, box, 1}}, disc.values);
    for (int i = 0; i < box * box; i++)
        disc.values[i] *= cutter->disc[i];
    transform_embed(transform, &disc, transform->values[0]);
    const float complex *spectrum = transform->spectrum[0];
    transform_forward(transform, transform->values[0], transform->spectrum[0]);

    float factor = (float)(half_plane_factor(lattice) * square(patch_weight(patch)));
    const int32_t *places = cutter->places[side > box];
    for (int i = 0, count = min_int(lattice->count, lattice->count_within[particle->band]);
         i < count; i++) {
        particle->matched.re[i] = factor * crealf(spectrum[places[i]]);
        particle->matched.im[i] = factor * cimagf(spectrum[places[i]]);
    }
    particle->matched.re[0] /= 2;
    const RingTap *tap = cutter->taps;
    float weight = (float)square(patch_weight(patch));
    for (int i = 0; i < cutter->rings->first_sample[particle->ring_count]; i++) {
        float re = 0, im = 0;
        for (int k = 0; k < TAPS; k++, tap++) {
            re += tap->re * crealf(spectrum[tap->index]);
            im += tap->im * cimagf(spectrum[tap->index]);
        }
        particle->ring_re[i] = weight * re;
        particle->ring_im[i] = weight * im;
    }
    particle->offset[0] = offset[0];
    particle->offset[1] = offset[1];
    set_weights(cutter, patch, particle);
}

void cutter_render(const Cutter *cutter, Matched slice, int count, float *image) {
    const Lattice *lattice = cutter->lattice;
    const Transform *plain = &cutter->plain;
    int box = lattice->box;
    float complex *spectrum = memset(plain->spectrum[0], 0, plain->count * sizeof(float complex));
    for (int i = 0; i < min_int(lattice->count, count); i++) {
        float complex value = spectrum[cutter->places[0][i]] = slice.re[i] + I * slice.im[i];
        if (lattice->x[i] == 0)
            spectrum[(ptrdiff_t)wrap(-(int)lroundf((float)box * lattice->y[i]), box) *
                     (box / 2 + 1)] = conjf(value);
    }
    transform_back(plain, spectrum, NULL, plain->values[0]);
    transform_extract(plain, plain->values[0], &(Grid){2, {box, box, 1}, image});
}
