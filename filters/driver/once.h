/* A run on files that are all there. */
#pragma once
#include "filters/driver/request.h"

void run_once(Request request);
/* Prints its commands. */
void explain(Request request);
