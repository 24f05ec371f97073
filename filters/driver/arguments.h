/* The command line of recover-signal. */
#pragma once
#include "filters/driver/request.h"

/* Whatever the options alone show to be wrong ends the filter here. */
Request request_from(int argc, char **argv);
