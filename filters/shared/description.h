/* What import-obs prints in place of a stream. Printing it ends the filter. */
#pragma once
#include "filters/shared/import.h"

_Noreturn void describe_setup(const Setup *setup, double pixel_size, const Ctf *microscope);
/* The context is an Import. It is described once the patches suffice to guess the radius. */
bool import_add_to_guess(void *context, const Patches *patches);
/* From the items so far. */
_Noreturn void import_describe_by_guess(const Import *import);
