/* Whether the CTF that copies bring is theirs. The halves cannot tell, since they share the error.
 *
 * The rings: a copy's power at a frequency, over that of all the copies there, must rise and fall
 * with its own CTF. Other multiples of the defocus are tried too.
 *
 * The signs: where the CTF is positive in some copies and negative in others, those two kinds must
 * show opposite signs of the signal, unless their phases were flipped. */
#pragma once
#include "common/core/setup/setup.h"
#include "common/core/transfer/transform.h"
#include "common/data/copy.h"

typedef struct {
    const Setup *setup;
    Transform transform;
    int band;        /* in cycles of a cut */
    int point_count; /* of the half plane within it */
    float *kx, *ky;
    size_t *places; /* in the transform */
    int copies;
    Ctf *ctfs;
    float *powers; /* for each copy, at each point */
    Box cube;
    /* The signal from the positive CTF and from the negative, each from every other copy. */
    float complex *lobes[2][2];
    float *weights[2][2];
    Pool pool;
} CtfCheck;

typedef struct {
    double better_scale;  /* of the defocus; 0 if none fits clearly better */
    bool has_wrong_state; /* the phases are flipped and are not said to be, or the reverse */
} CtfVerdict;

/* The setup must outlive it. Free it also when this fails. */
MUST_CHECK bool ctf_check_init(CtfCheck *check, const Setup *setup);
bool ctf_check_wants_copies(const CtfCheck *check);
void ctf_check_add(CtfCheck *check, const Patches *patch, const Copy *copies, int count);
/* Call it once. */
MUST_CHECK bool ctf_check_conclude(CtfCheck *check, CtfVerdict *verdict);
void ctf_check_free(CtfCheck *check);
