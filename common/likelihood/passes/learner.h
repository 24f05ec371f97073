/* Online expectation-maximisation: each batch of copies replaces the references. */
#pragma once
#include "common/likelihood/direct/imaging.h"
#include "common/likelihood/direct/solver.h"
#include "common/likelihood/model/tuning.h"
#include "common/likelihood/passes/aligner.h"

typedef struct {
    double batch; /* copies that give every class a usable reference */
    double speed; /* the share of its error that a step of EM removes, roughly */
    int steps;    /* that it needs */
} Convergence;

/* Set the first five members, and zero the rest. */
typedef struct Learner {
    const Setup *setup;
    Aligner *aligner;
    Source source;
    /* Called after every step, if set; returning false stops the learning as a failure. */
    bool (*observe)(int64_t steps);
    uint64_t seed; /* of the starts */

    bool is_rough;        /* steps use, and improve, only the low frequencies */
    bool seeks_junk;      /* which a poor reference cannot tell from a copy */
    bool ties_halves;     /* both references of a class learn from all the data */
    int64_t most_patches; /* in a step, if not 0 */
    Solver solver;
    AlignedSums *sums;   /* of the last step */
    Patches rest;        /* of the frame that is being read */
    int64_t patch_count; /* in the source */
    double pixels_per_patch;
    Spectrum data_power;
    Convergence convergence; /* as the last sums showed it */
    uint64_t steps;
    Pool pool;
} Learner;

/* Counts the source and measures its power. Free it also when this fails. */
MUST_CHECK bool learner_init(Learner *learner);
/* The same from another learner of the same source. */
MUST_CHECK bool learner_init_like(Learner *learner, const Learner *other);
void learner_free(Learner *learner);
MUST_CHECK bool learner_rewind(Learner *learner);

/* How many patches hold this many copies, by the parameters. */
int64_t learner_patches_for(const Learner *learner, const Parameters *parameters, double copies);
/* The next patches, at most all of them, into `sums`. */
MUST_CHECK bool learner_expect(Learner *learner, const Parameters *parameters, int64_t patches,
                               Request request);
/* Replaces the parameters by what the sums give. Tied halves are pooled in the sums. */
MUST_CHECK bool learner_maximise(Learner *learner, AlignedSums *sums, Parameters *parameters);
/* Both of those, and then recentres the references. */
MUST_CHECK bool learner_step(Learner *learner, Parameters *parameters, double copies);
/* Takes steps of growing size until the parameters should have settled, and brings the halves into
 * register. */
MUST_CHECK bool learner_settle(Learner *learner, Parameters *parameters);
