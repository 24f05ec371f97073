/* The hand of refined maps, and how their files lie. It ends the filter when something is wrong. */
#pragma once
#include "common/likelihood/optimise/refinement.h"
#include "filters/shared/given_signal.h"

/* Sets the flips and the framing of the setup. They are laid on `onto`, which may be empty, and
 * take its hand. With a mask they already lie on theirs. */
void orient_maps(Refinement *refinement, int hand, const GivenSignal *onto, Setup *setup);
