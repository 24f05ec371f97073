/* The point groups that a molecule can have, with RELION's axes. */
#pragma once
#include "common/core/base/failure.h"
#include "common/core/geometry/rotation.h"

enum { MAX_FOLD = 60, MAX_GROUP_ORDER = 2 * MAX_FOLD, SYMMETRY_NAME_SIZE = 8 };

/* A rotation that maps the lattice onto itself: axis i of the result is sign[i] times axis from[i].
 */
typedef struct {
    int from[3], sign[3];
} LatticeTurn;

/* Every element is one lattice turn after one coset. Each list starts with the identity. */
typedef struct {
    char name[SYMMETRY_NAME_SIZE];
    int order, turn_count, coset_count;
    Rotation elements[MAX_GROUP_ORDER], cosets[MAX_GROUP_ORDER];
    LatticeTurn turns[24];
} Symmetry;

/* Takes Cn, Dn, T, O or I, in either case. */
MUST_CHECK bool symmetry_make(Symmetry *symmetry, const char *name);
/* Whether the first has the second as a subgroup, on any axes. */
bool symmetry_contains(const Symmetry *symmetry, const Symmetry *part);
/* In radians: the least angle between two rotations of a signal that has this symmetry. */
double symmetry_angle(const Symmetry *symmetry, const Rotation *first, const Rotation *second);
/* Keeps the part of a vector that no element changes. */
void symmetry_average(const Symmetry *symmetry, double vector[3]);
