/* One Gauss-Newton step of a defocus towards the rings of its profile, with what it says of the
 * errors. */
#pragma once
#include "common/defocus/profile.h"

typedef struct {
    Defocus defocus;       /* after the step */
    double relative_error; /* of the defocus, in its least certain direction; infinite if nothing
                              fixes it */
    double offset, offset_error; /* in radians, if the constant of the phase were fitted too */
} DefocusStep;

/* With a free constant, the defocus and its error are those that go with the offset. */
DefocusStep step_defocus(const Profile *profile, const Defocus *defocus, bool has_free_constant);
