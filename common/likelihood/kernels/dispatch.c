#include "common/likelihood/kernels/slice_kernels.h"

DEFINE_KERNEL_CHOICE(SliceKernels, slice_kernels)
