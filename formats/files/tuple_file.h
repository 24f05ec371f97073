/* The files of --lags and --points: one tuple a line, each point as x y or x y z. */
#pragma once
#include "common/core/base/pool.h"
#include "common/core/setup/setup.h"

/* Sets the setup's tuples, which the pool owns. A failure names the file and the line. */
MUST_CHECK bool tuple_file_load(const char *path, Pool *pool, Setup *setup);
