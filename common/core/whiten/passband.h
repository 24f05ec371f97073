/* The frequencies that hold data, where the items were filtered or denoised.
 *
 * Outside it they hold neither signal nor noise, which a likelihood would read as sure knowledge
 * that the signal is 0 there. So that part is filled with noise. */
#pragma once
#include "common/core/geometry/patches.h"
#include "common/core/transfer/transform.h"

/* A zeroed Passband is the whole spectrum. */
typedef struct {
    bool is_narrow;
    double period; /* in pixels, at which a low-pass leaves half the power; 0 if high-passed only */
    Spectrum filling; /* the amplitude of the noise that is added, over an item's spread */
} Passband;

/* `power` is that of whole items under a smooth window, and `noise` that of their background.
 * Both are for a spread of 1, and `side` is their shortest. */
Passband passband_find(const SpectrumSums *power, const SpectrumSums *noise, int side);
/* Uses the second array and gain of a transform that has the patch's shape. */
void passband_fill(const Passband *passband, double spread, const Transform *transform,
                   const Patches *patch);
