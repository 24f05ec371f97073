/* The pass whose sums a filter writes. These routines end the filter when something is wrong. */
#pragma once
#include "common/likelihood/passes/pass.h"
#include "filters/shared/alignment.h"

/* Writes the stream of sums, whose header names its reference by `identity`, and the lists. */
void write_summed_pass(Pass *pass, Replay *replay, const Command *command, const ListPaths *paths,
                       uint64_t identity);
