/* The beam tilt and the magnification of one optics group. Each half fits its own, against the
 * other's map, and the other half judges them. */
#pragma once
#include "common/likelihood/optics/pairing.h"

/* A symmetric stretch has the entries xx, xy and yy. The first three unknowns stretch the specimen,
 * and the others the rings, since a defocus that was measured on the image holds that already. */
enum { STRETCH_TERMS = 3, STRETCH_UNKNOWNS = 2 * STRETCH_TERMS };

typedef struct {
    float complex *cross; /* of the data with their models, at each frequency */
    double slope[STRETCH_UNKNOWNS], curvature[STRETCH_UNKNOWNS][STRETCH_UNKNOWNS];
} GroupHalf;

/* A zeroed one is empty. */
typedef struct {
    GroupHalf halves[HALVES];
    Ctf microscope;
    double copies;

    /* The changes, which stay 0 unless both halves prefer them. */
    double beam_tilt[2], shift[2]; /* the second in pixels, which the poses had taken up */
    double coma[2]; /* RELION's Zernike terms along x and y, where no tilt could cause it */
    double stretch[STRETCH_UNKNOWNS];
    double tilt_gain, stretch_gain; /* in nats, on the half that gains less */
} GroupFit;

/* Adds the pairing's last particle. The pool owns the sums. */
MUST_CHECK bool group_fit_add(GroupFit *fit, Pool *pool, const Pairing *pairing, const Ctf *ctf,
                              int half);
void group_fits_solve(GroupFit *fits, int count, const Pairing *pairing);
void group_fit_apply(const GroupFit *fit, Ctf *ctf, Pose *pose);
