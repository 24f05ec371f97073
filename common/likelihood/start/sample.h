/* A bounded, random sample of a stream's particles, at the low band that starts need. */
#pragma once
#include "common/likelihood/slices/particle.h"

typedef struct {
    uint64_t key; /* the lowest keys are kept; repeats of a particle share theirs */
    double score; /* of its micrograph's CTF, or 0 */
    Particle particle;
} Member;

typedef struct {
    const Setup *setup;
    Lattice lattice;
    Rings rings;
    Cutter cutter;
    int band;
    uint64_t seed;
    Member *members;
    int count, highest; /* the second has the highest key */
    int passed_over;    /* for their micrographs' poor scores */
    int held_out;       /* the first members, which no start learns from */
    Pool pool;
} Sample;

/* The setup must outlive it. Free it also when this fails. */
MUST_CHECK bool sample_init(Sample *sample, const Setup *setup, const Kernels *kernels,
                            const Symmetry *symmetry, uint64_t seed);
MUST_CHECK bool sample_add(Sample *sample, const Patches *patches);
/* Fails if there are too few. */
MUST_CHECK bool sample_close(Sample *sample);
/* Some members of a closed sample, in their order. It shares all else, and is not to be freed. The
 * pool owns its list. */
MUST_CHECK bool sample_part(const Sample *sample, const int *members, int count, Pool *pool,
                            Sample *part);
void sample_free(Sample *sample);
