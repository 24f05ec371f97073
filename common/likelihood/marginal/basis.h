/* A basis for all that a copy can show within a band, in which a turn about z is a change of phase.
 *
 * Its functions are J_m(k r) times the cosine or sine of m times the angle, on a disc. In a volume
 * they are times a wave along z. They are given by their spectra on the lattice, and a slice is
 * replaced by its part that they span. So a score and its energy belong to the same template, and
 * the likelihood ratio has a mean of 1 on noise whatever the basis leaves out. */
#pragma once
#include "common/likelihood/model/model.h"

/* The highest band whose orders and turns the kernels have room for. */
enum { MOST_BASIS_BAND = 26, BASIS_SHELLS = MOST_BASIS_BAND + LEAKED_SHELLS + 1 };

/* A zeroed DiscBasis has no band. */
typedef struct {
    const Lattice *lattice;
    int band;
    int count;                        /* of the lattice's frequencies that it uses */
    int coefficient_count;            /* two for each term */
    double rotation_step, shift_step; /* of the grids that suit the band: radians and pixels */
    Series series;
    BasisBlock *blocks;
    int block_count, work_runs;

    /* The energy of a view is the sum over nodes of the data's W times the view's power. A node is
     * all the frequencies of one size or, under a wedge, a mirror and a turn. */
    int node_count;
    uint16_t *node;  /* of each frequency, with no wedge */
    float *measured; /* [node][frequency], with one */

    int8_t *shell; /* of each coefficient, or -1 for one that is always 0 */
    /* The variance that a W of 1 on a shell of the lattice gives all the coefficients of a shell.
     */
    double spread[BASIS_SHELLS][BASIS_SHELLS];
    Pool pool;
} DiscBasis;

/* Does nothing if it has that band already. Free its pool also when this fails. */
MUST_CHECK bool basis_set(DiscBasis *basis, const Lattice *lattice, int band);
/* Spectra are the real parts at `count` frequencies and then the imaginary parts, with one in each
 * lane. Analysis takes z, and synthesis gives a slice. */
void basis_analyse(const DiscBasis *basis, const Run *spectra, int lanes, Run *terms, Run *work);
void basis_synthesise(const DiscBasis *basis, const Run *terms, Run *spectra, Run *work);

/* The poses of a view: its turns, and then those of its mirror image. */
static inline int basis_poses(const DiscBasis *basis) {
    return basis->series.mirrors * basis->series.turn_count;
}

Rotation basis_rotation(const DiscBasis *basis, const Rotation *view, int pose);
/* In radians: the step of the rotations that suits a band. */
double rotation_step_at(const Lattice *lattice, int band);
