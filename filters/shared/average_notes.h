/* What average-aligned says about its result. It ends the filter when something is wrong. */
#pragma once
#include "common/likelihood/passes/average.h"

void tell_averages(const Setup *setup, const Kernels *kernels, const AlignedSums *sums,
                   const Average *averages, const Grid *mask);

typedef struct {
    char text[96];
} Period;

/* As "resolution 3 pixels (4.5 angstroms)". */
Period resolution_text(const Setup *setup, const Average *average);
/* Of a volume. `which` is empty, or names a class. */
void tell_directions(const Setup *setup, const Average *average, const char *which);
