#include "common/moments/kernels/variant/strips.h"

const MomentKernels VARIANT(moment_kernels) = {
    .anchor = VARIANT(anchor),
    .features = VARIANT(features),
    .sums = VARIANT(sums),
    .anchor_adjoint = VARIANT(anchor_adjoint),
    .features_adjoint = VARIANT(features_adjoint),
    .sums_adjoint = VARIANT(sums_adjoint),
};
