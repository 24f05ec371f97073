/* Checks of the poses that a table brings. They end the filter when something is wrong. */
#pragma once
#include "filters/shared/given_signal.h"
#include "filters/shared/learning.h"

typedef enum {
    POSES_UNCHECKED, /* as when there are none */
    POSES_AGREE,
    POSES_LIE_OTHERWISE, /* they give a map, but not the reference as it lies */
    POSES_GIVE_NO_MAP
} PoseVerdict;

/* Warns if they contradict the reference. */
PoseVerdict check_poses_by_reference(Learning *learning, const GivenSignal *reference);
/* Warns if they do not have the axes of the learning's symmetry. */
void check_poses_by_symmetry(Learning *learning);
