/* Each particle's own defocus, under a normal prior whose width the particles set. */
#pragma once
#include "common/likelihood/optics/pairing.h"

enum { DEFOCUS_REACH = 16, DEFOCUS_STEPS = 2 * DEFOCUS_REACH + 1 };

/* The log-likelihood of each change of the defocus, from two sets of sectors of the spectrum. */
typedef struct {
    float at[2][DEFOCUS_STEPS];
} DefocusCurve;

typedef struct {
    double deviation; /* in steps; 0 unless unseen sectors prefer a change */
    double gain;      /* in nats for each particle, on those */
} DefocusPrior;

/* In angstroms. */
double defocus_step(const Pairing *pairing, const Ctf *ctf);
/* Of the pairing's last particle. */
DefocusCurve defocus_curve(const Pairing *pairing, const Ctf *ctf);
DefocusPrior defocus_prior(const DefocusCurve *curves, int count);
/* In steps: the mean of the posterior. */
double defocus_change(const DefocusCurve *curve, DefocusPrior prior);
