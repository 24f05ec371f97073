/* Expectation-maximisation over projections, in two halves that share only the outline of a start.
 */
#pragma once
#include "common/likelihood/passes/aligner.h"

typedef struct {
    int passes;
    double evidence;
    bool has_settled;
} RefinementState;

/* Set the first four members, and zero the rest. */
typedef struct {
    Aligner *aligner; /* of projections */
    Source source;
    int most_passes;
    void (*observe)(int passes); /* after every pass, if set */
    RefinementState state;
    int64_t items; /* in the source, once they are counted */
} Refinement;

/* Each gives the aligner its first maps, from an average for each class. The first takes only their
 * signals and shares. It measures the noise, and low-passes the signals to the setup's outline;
 * unless they are `to_scale`, they may have any units. */
MUST_CHECK bool refinement_start_from_maps(Refinement *refinement, const Average *starts,
                                           bool to_scale);
/* The second takes an earlier result, and filters each of its halves by their correlation. */
MUST_CHECK bool refinement_start_from_halves(Refinement *refinement, const Average *averages);
/* Makes passes until the halves agree no better, and leaves the aligner ready for the summed one.
 */
MUST_CHECK bool refinement_run(Refinement *refinement);
/* The same for two aligners exactly when they give the same sums. */
uint64_t refinement_identity(const Refinement *refinement);
