#include "common/likelihood/model/bounds.h"

bool patches_fit_radius(const Setup *setup, const Patches *patches) {
    int needed = (int)ceil(1.6 * setup->radius);
    for (int axis = 0; axis < setup->dim; axis++)
        if (patches->size[axis] < needed && patches->overlap == 0)
            return FAIL("a patch side of %d pixels is too small for radius %g, which needs %d",
                        patches->size[axis], setup->radius, needed);
    return patches->overlap == 0 || patches->overlap >= needed ||
           FAIL("the tiles overlap by %d pixels, but %d are needed; give import-obs --radius %g",
                patches->overlap, needed, setup->radius);
}
