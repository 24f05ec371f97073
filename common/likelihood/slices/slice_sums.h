/* Sums of slices: z and W, inserted into a half cube at each copy's poses.
 *
 * A slice covers half a plane, so the points with x = 0, which are stored twice, each hold half. */
#pragma once
#include "common/core/geometry/symmetry.h"
#include "common/likelihood/slices/lattice.h"

/* Poses that stand for a posterior. Six gave no better maps than three. */
enum { MAX_POSES = 4 };

/* The likely poses of one copy. With p a pose's probability, and a and v the contrast and its
 * variance there, its gain is p a and its weight p (a^2 + v). */
typedef struct {
    int count;
    struct {
        Pose pose;
        float gain, weight;
    } at[MAX_POSES];
} Posterior;

/* Several half cubes of one reach, which count as their sum. */
typedef struct {
    const HalfCube *parts[8];
    int count;
} SliceSums;

/* Adds a copy. The symmetry is complete only after slices_symmetrise. */
void slices_insert(const Lattice *lattice, const Symmetry *symmetry, const HalfCube *sums, int band,
                   Matched data, const Posterior *posterior);
/* Doing it again changes nothing. */
void slices_symmetrise(const Symmetry *symmetry, const HalfCube *sums);
void slices_scale(const HalfCube *sums, float factor);
/* Moves the map that they stand for by this many pixels. */
void slices_move(const Lattice *lattice, const HalfCube *sums, const double shift[3]);

/* What two independent sums show about each shell of the map within its ball. */
typedef struct {
    ByShell weight;  /* the mean W of one of them */
    ByShell damping; /* the inverse of the signal's power, on the scale of W: the Wiener term */
} ShellPowers;

/* Past the band the weight is 0 and the damping infinite: the few slices that reach a point there
 * may all be at a zero of their CTF. */
ShellPowers slices_compare(const Lattice *lattice, int band, SliceSums first, SliceSums second);
/* The damping, but within the band at most this share of the weight. */
ByShell slight_damping(const ShellPowers *powers, double share);

/* The correlation that the maps of those two should have. */
static inline double expected_correlation(const ShellPowers *powers, int shell) {
    return powers->weight.at[shell] / (powers->weight.at[shell] + powers->damping.at[shell]);
}

/* Sets `total` to the row of the sum that starts at this index. */
void slices_row(SliceSums sums, ptrdiff_t index, int length, float total[][SUM_CHANNELS]);

enum { MAX_ROW = 3 * MAX_PROJECTED_RADIUS };
