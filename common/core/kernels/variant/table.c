#include "common/core/kernels/variant/vector.h"

const Kernels VARIANT(kernels) = {
    .name = VARIANT_NAME,
    .set = VARIANT_SET,
    .correlate = VARIANT(correlate),
    .weigh = VARIANT(weigh),
    .sample = VARIANT(sample),
    .sample_linearly = VARIANT(sample_linearly),
    .spread = VARIANT(spread),
    .fourier = VARIANT(fourier),
};
