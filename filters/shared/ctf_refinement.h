/* The passes of refine-ctf over its particles. These routines end the filter when something is
 * wrong. */
#pragma once
#include "common/likelihood/optics/defocus_fit.h"
#include "common/likelihood/optics/group_fit.h"
#include "common/likelihood/optics/imprint.h"
#include "common/likelihood/optimise/refinement.h"
#include "formats/stream/replay.h"

enum { MOST_FITTED_GROUPS = 1000 };

/* Set the first two members, and zero the rest. */
typedef struct {
    Refinement *refinement;
    Replay *replay;

    Output copies;     /* a Copy for each patch, in their order */
    Pairing *pairings; /* one for each thread */
    GroupFit groups[MOST_FITTED_GROUPS];
    int numbers[MOST_FITTED_GROUPS], group_count;
    Imprint imprint;
    DefocusPrior prior;
    double step; /* of the defocus, in angstroms */
    Pool pool;
} CtfRefinement;

/* In this order. The first finds the poses too. */
void refine_groups(CtfRefinement *run);
void learn_defocus_prior(CtfRefinement *run);
void write_refined(CtfRefinement *run, Writer *writer);
void ctf_refinement_free(CtfRefinement *run);
