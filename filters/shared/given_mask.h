/* A mask that the user gives. */
#pragma once
#include "common/cli/options.h"
#include "common/core/setup/setup.h"

Option mask_option(const char **path, const char *help);
/* On a cube of this side, with the setup's pixels. NULL if the path is. The pool owns it. It ends
 * the filter if the file is no mask, or leaves nothing of the ball. */
const Grid *read_given_mask(const char *path, const Setup *setup, int side, Pool *pool);
