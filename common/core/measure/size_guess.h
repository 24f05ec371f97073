/* Roughly how large the copies are, before anything is known of them.
 *
 * Density falls across the edge of a copy, whether that is solid or hollow. So the mean inward
 * slope along a circle is large where the circle lies on one. In a patch, the circle is about the
 * middle. In a field it goes everywhere, and the third moment of its response is taken, to which
 * Gaussian noise of any colour adds nothing. */
#pragma once
#include "common/core/transfer/transform.h"

/* The radii go up from MIN_RADIUS, by so many steps to a doubling. */
enum { SIZES_PER_OCTAVE = 6, GUESSED_SIZES = 8 * SIZES_PER_OCTAVE };

/* A zeroed one has seen nothing. */
typedef struct {
    double counts[GUESSED_SIZES], totals[GUESSED_SIZES], squares[GUESSED_SIZES];
    int items;
    bool has_fields;
} SizeGuess;

MUST_CHECK bool size_guess_add(SizeGuess *guess, const Grid *item, bool is_field);
bool size_guess_wants_items(const SizeGuess *guess);
/* In pixels; 0 if no edge stands out. */
double guessed_radius(const SizeGuess *guess);
