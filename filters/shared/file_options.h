/* The options of the filters that read users' arrays. */
#pragma once
#include "common/cli/options.h"
#include "formats/files/recognise.h"

Option raw_option(RasterOptions *options);
Option bytes_option(RasterOptions *options);
Option array_option(RasterOptions *options);
