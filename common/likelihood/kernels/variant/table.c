#include "common/likelihood/kernels/variant/runs.h"

const SliceKernels VARIANT(slice_kernels) = {
    .extract = VARIANT(extract),
    .insert = VARIANT(insert),
    .fit = VARIANT(fit),
    .expand = VARIANT(expand),
    .unshift = VARIANT(unshift),
    .score_turns = VARIANT(score_turns),
};
