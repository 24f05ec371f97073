/* Directions in space, with opposites as one, as the cells on three faces of a cube. */
#pragma once
#include "common/core/geometry/rotation.h"
#include "common/core/transfer/wedge.h"

enum { FACE_CELLS = 12, DIRECTIONS = 3 * FACE_CELLS * FACE_CELLS };

typedef struct {
    float axis[3][DIRECTIONS];
} Directions;

void directions_init(Directions *directions);
/* The vector is not 0. */
int direction_of(const double vector[3]);
/* How far each direction of a signal is measured in a copy at this rotation, from 0 to 1. The
 * wedge's edges are soft, so that this is smooth in the rotation. */
void directions_measured(const Directions *directions, Wedge wedge, const Rotation *rotation,
                         float measured[DIRECTIONS]);
