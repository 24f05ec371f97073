/* What to run next. */
#pragma once
#include "filters/driver/request.h"

/* Prints the command that goes on with finer pixels, if binning has limited the map. */
void suggest_unbinned_run(const Request *request, const char *work);
