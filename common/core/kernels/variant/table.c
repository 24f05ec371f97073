#include "common/core/kernels/variant/vector.h"

const Kernels VARIANT(kernels) = {
    .name = VARIANT_NAME,
    .set = VARIANT_SET,
    .sample = VARIANT(sample),
    .sample_linearly = VARIANT(sample_linearly),
    .fourier = VARIANT(fourier),
};
