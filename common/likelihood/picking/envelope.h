/* The envelope of a micrograph, from how strongly its copies show each frequency of the map. */
#pragma once
#include "common/likelihood/model/lattice.h"

/* At each of the lattice's first `count` frequencies, the sums over copies of Re conj(z) S and of W
 * |S|^2. */
typedef struct {
    int count;
    float *scores, *energies;
} EnvelopeSums;

void envelope_sums_add(const EnvelopeSums *sums, Matched data, Slice slice);
/* Moves the envelope, which the copies were cut with, to the most likely. The prior is set at the
 * band. */
void envelope_fit(const EnvelopeSums *sums, const Lattice *lattice, int band, double pixel_size,
                  Envelope *envelope);
/* The mean of its square on a shell. */
double envelope_power(const Envelope *envelope, const Lattice *lattice, int shell,
                      double pixel_size);
