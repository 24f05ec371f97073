/* One projection, ready to be compared with slices.
 *
 * T acts on the whole patch, and only then is T y cut to a disc. So a CTF that spreads a copy far
 * beyond its radius needs no wide box. */
#pragma once
#include "common/core/transfer/transform.h"
#include "common/likelihood/model/junk.h"
#include "common/likelihood/slices/disc.h"

typedef struct {
    int band, ring_count;     /* one that is not searched needs no rings */
    Matched matched;          /* at the lattice's frequencies within the band */
    float *ring_re, *ring_im; /* z at the samples of the rings */
    float ring_weight[MAX_RINGS];
    double
        offset[2]; /* of the disc's centre, from which poses count, from the middle of the patch */
} Particle;

/* The pool owns the arrays. */
MUST_CHECK bool particle_init(Particle *particle, Pool *pool, const Lattice *lattice, int band,
                              const Rings *rings);
/* Sets `weighed`, which may be the same, to a particle in noise with this precision on each shell.
 */
void particle_weigh(const Lattice *lattice, const Rings *rings, const Particle *particle,
                    const ByShell *precision, Particle *weighed);
void particle_negate(const Lattice *lattice, const Rings *rings, const Particle *particle);

/* One thread's room for making particles, whose whitened noise it takes to have power 1. */
typedef struct {
    const Setup *setup;
    const Lattice *lattice;
    const Rings *rings;
    Transform padded, doubled, plain; /* the last has the size of the box */
    float *disc, *whitening;          /* over the box; squared, at the lattice's frequencies */
    double fill;                      /* the mean square of the disc */
    int32_t *places[2]; /* of the lattice's frequencies in the plain and the doubled spectrum */
    struct RingTap *taps;
    DiscWeights *weights;
    Ctf ctf; /* of the T that `padded` holds */
    Pool pool;
} Cutter;

/* Free it also when this fails. */
MUST_CHECK bool cutter_init(Cutter *cutter, const Setup *setup, const Lattice *lattice,
                            const Rings *rings);
void cutter_free(Cutter *cutter);
/* Shapes `padded` for the patch, and leaves T in its first gain. */
MUST_CHECK bool cutter_set_transfer(Cutter *cutter, const Patches *patch);
/* Applies that T to a grid of the patch's size, in place. */
void cutter_apply_transfer(const Cutter *cutter, Grid *grid);
/* Leaves T times the patch in the first array of `padded`, and the patch's own spectrum in the
 * first spectrum. The second sets T first. */
void cutter_match(const Cutter *cutter, const Patches *patch);

/* The same from the patch that another cutter filtered, so that threads can share a field. */
void cutter_cut_from(const Cutter *cutter, const Cutter *holder, const Patches *patch,
                     const int offset[2], Particle *particle);
/* Sets an image of the box's size to a slice of `count` frequencies. */
void cutter_render(const Cutter *cutter, Matched slice, int count, float *image);
