#include "common/likelihood/kernels/variant/runs.h"

const SliceKernels VARIANT(slice_kernels) = {
    .extract = VARIANT(extract),

    .fit = VARIANT(fit),
    .expand = VARIANT(expand),
    .unshift = VARIANT(unshift),
    .set_likelihoods = VARIANT(set_likelihoods),
    .sum_masses = VARIANT(sum_masses),
    .score_turns = VARIANT(score_turns),
};
