/* The options of the filters that read users' arrays. */
#pragma once
#include "common/cli/options.h"
#include "formats/files/recognise.h"

Option raw_option(RasterOptions *options);
Option bytes_option(RasterOptions *options);
Option array_option(RasterOptions *options);

/* For a file whose header gives a pixel size of exactly 1, on which the result depends. */
void warn_of_placeholder(const char *name);
/* By more than rounding. NaN contradicts nothing. */
bool option_contradicts(double given, double listed);
