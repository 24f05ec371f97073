#include "common/likelihood/kernels/pose_kernels.h"

DEFINE_KERNEL_CHOICE(PoseKernels, pose_kernels)
