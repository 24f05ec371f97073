/* Noise whose level changes across a field, as it does with the thickness of the ice. */
#pragma once
#include "common/core/whiten/blocks.h"

/* Scales each part so that all have the same noise, and the gain is 1 on average. Gives the highest
 * level over the lowest, or 1 if the field was even and is unchanged. The blocks are the field's;
 * it updates their roughness, and uses their last two arrays.
 */
double even_out_noise(const Blocks *blocks, const Grid *field);
