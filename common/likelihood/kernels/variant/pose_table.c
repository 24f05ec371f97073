#include "common/likelihood/kernels/variant/lanes.h"

const PoseKernels VARIANT(pose_kernels) = {
    .extract = VARIANT(extract_slice),
    .insert = VARIANT(insert_slice),
    .fit = VARIANT(fit_slice),
    .unshift = VARIANT(unshift_data),
    .multiply = VARIANT(multiply),
    .multiply_back = VARIANT(multiply_back),
    .set_likelihood = VARIANT(set_likelihood),
    .weigh_cells = VARIANT(weigh_cells),
    .cell_masses = VARIANT(cell_masses),
    .add_cells = VARIANT(add_cells),
};
