/* The power spectrum of a micrograph, as the mean over square tiles that overlap. */
#pragma once
#include "common/core/transfer/transform.h"

/* Along each axis, the tiles fall into so many regions, whose defocus differs on a tilted stage. */
enum { REGIONS_ALONG = 3, REGIONS = REGIONS_ALONG * REGIONS_ALONG };

typedef struct {
    float *power;
    double tiles, total[2]; /* the second of their middles, in angstroms from the micrograph's */
} Region;

/* It starts zeroed, and serves one micrograph after another. */
typedef struct {
    Transform transform;
    int side;
    double pixel_size;
    float *power;    /* at the transform's frequencies, in any unit */
    Region *regions; /* or NULL */
    int height;      /* of the micrograph */
    Buffer region_room;
} Periodogram;

/* Empties it, and chooses the tiles for a micrograph of this size. */
MUST_CHECK bool periodogram_start(Periodogram *periodogram, const int size[3], double pixel_size);
void periodogram_free(Periodogram *periodogram);
/* How many tiles cover a length, and where each starts. */
int tiles_along(const Periodogram *periodogram, int length);
int tile_start(const Periodogram *periodogram, int length, int index);
/* Adds the tiles of a strip that is one tile high. */
void periodogram_add_strip(const Periodogram *periodogram, const float *strip, int width);
/* The same for strip `index` of the micrograph, which adds to its regions too. */
MUST_CHECK bool periodogram_add_to_regions(Periodogram *periodogram, const float *strip, int width,
                                           int index);
/* Takes a square spectrum of amplitudes, with frequency 0 at its middle. */
MUST_CHECK bool periodogram_from_amplitudes(Periodogram *periodogram, const Grid *amplitudes,
                                            double pixel_size);
