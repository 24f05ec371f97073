/* What a particle has left of itself in its own half's map. That always fits the particle best with
 * the CTF as it is, so it is taken out before the defocus is refined.
 *
 * The particle was spread along its rays through a ball. So its slice holds T y, times the length
 * of each ray, times a factor for each shell. That factor is measured on all the particles, by the
 * difference between the slices of the two halves. */
#pragma once
#include "common/likelihood/optics/pairing.h"

/* A zeroed one is none. */
typedef struct {
    double products[KNOTS], squares[KNOTS];
} Imprint;

/* Of the pairing's last particle, which was taken with the other half's map. */
void imprint_add(Imprint *imprint, const Pairing *pairing, const HalfCube *own_map);
/* From the slice of the pairing's last particle, which was taken with its own half's. */
void imprint_remove(const Imprint *imprint, const Pairing *pairing);
