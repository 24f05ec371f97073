/* The power spectrum of a micrograph, as the mean over square tiles that overlap. */
#pragma once
#include "common/core/transfer/transform.h"

/* It starts zeroed, and serves one micrograph after another. */
typedef struct {
    Transform transform;
    int side;
    double pixel_size;
    float *power; /* at the transform's frequencies, in any unit */
} Periodogram;

/* Empties it, and chooses the tiles for a micrograph of this size. */
MUST_CHECK bool periodogram_start(Periodogram *periodogram, const int size[3], double pixel_size);
/* How many tiles cover a length, and where each starts. */
int tiles_along(const Periodogram *periodogram, int length);
int tile_start(const Periodogram *periodogram, int length, int index);
/* Adds the tiles of a strip that is one tile high. */
void periodogram_add_strip(const Periodogram *periodogram, const float *strip, int width);
/* Takes a square spectrum of amplitudes, with frequency 0 at its middle. */
MUST_CHECK bool periodogram_from_amplitudes(Periodogram *periodogram, const Grid *amplitudes,
                                            double pixel_size);
