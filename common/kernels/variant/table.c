#include "common/kernels/variant/vector.h"

const Kernels VARIANT(kernels) = {
    .name = VARIANT_NAME,
    .anchor = VARIANT(anchor),
    .features = VARIANT(features),
    .sums = VARIANT(sums),
    .anchor_adjoint = VARIANT(anchor_adjoint),
    .features_adjoint = VARIANT(features_adjoint),
    .sums_adjoint = VARIANT(sums_adjoint),
    .correlate = VARIANT(correlate),
    .weigh = VARIANT(weigh),
    .sample = VARIANT(sample),
    .sample_linearly = VARIANT(sample_linearly),
    .spread = VARIANT(spread),
    .fourier = VARIANT(fourier),
};
