/* A coarse search over every defocus and astigmatism.
 *
 * Along one direction Thon rings are a wave in the squared frequency. So each sector of the plane
 * is matched once with every defocus, and an astigmatism only shifts the sectors' results before
 * they are added. */
#pragma once
#include "common/defocus/excess.h"

/* Sets up to PEAKS_PER_LEVEL guesses from the band that ends at the squared frequency `top`, and
 * gives their number, or -1 if memory runs out. */
int scan_defocus(const Excess *excess, double top, Defocus *guesses);
