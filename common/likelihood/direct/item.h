/* One patch, filtered as the search needs it, and then its residual. */
#pragma once
#include "common/likelihood/direct/references.h"

/* The arrays of the transform. The residual takes the place of the first. */
enum { MATCHED_FINE, MATCHED_COARSE, MATCHED_RADIAL };

/* It starts zeroed. The patch is padded with zeros to a size that transforms fast, and then
 * repeats. */
typedef struct {
    const References *references;
    Patches patch;
    Transform transform;
    Spectrum weight; /* T^2, over all directions and with no wedge */
} Item;

/* Takes the patch's spectrum. */
MUST_CHECK bool item_set(Item *item, const References *references, const Patches *patch);
/* Makes the matched arrays: T y as splines, or as near that as low frequencies need. */
void item_match(const Item *item);
void item_negate(const Item *item);
Grid item_array(const Item *item, int which);
/* Copies a cube of one of them, about a pixel. */
void item_window(const Item *item, int which, const int centre[3], Grid *window);

/* Subtracts copies: clear, paint each, and then take the residual, which leaves T times it in
 * MATCHED_FINE. */
void item_clear_copies(const Item *item);
void item_paint_copy(const Item *item, const Template *template, const Pose *pose, double contrast,
                     float *samples);
void item_take_residual(const Item *item, SpectrumSums *power);
