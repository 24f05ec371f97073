/* Rigid motions between signals. */
#pragma once
#include "common/core/kernels/kernels.h"

/* The middle of the region where a signal is not faint, within `radius` of its grid's centre. */
MUST_CHECK bool signal_middle(const Grid *signal, double radius, double middle[3]);
/* Finds the pose that `fixed` has in `moving`. Unless `anywhere`, it is the best near the identity.
 */
MUST_CHECK bool register_signals(const Kernels *kernels, const Grid *fixed, const Grid *moving,
                                 double radius, bool anywhere, Pose *pose);
/* Sets `result`, which may be `signal`, at each x to the signal at pose x. Beyond its grid the
 * signal is 0. */
MUST_CHECK bool signal_pull_back(const Grid *signal, const Pose *pose, Grid *result);
