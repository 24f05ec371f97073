/* --box, which sets the side of a result's files. */
#pragma once
#include "common/cli/options.h"
#include "common/core/setup/setup.h"

/* The target starts at 0, for the default. */
Option box_option(int64_t *box);
/* Warns if it cuts the setup's ball. */
void check_box(int64_t box, const Setup *setup);
