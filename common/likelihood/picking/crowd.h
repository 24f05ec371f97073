/* How the copies of a field keep apart, and what that says about one more.
 *
 * No copy lies within the site distance of another. Beyond it a place is near a copy or free of
 * all, and each kind has its own prior rate: the copies of that kind, over the area that is left of
 * it. This is Besag's pseudo-likelihood. In a packed field, a gap that could hold a copy very
 * likely does. */
#pragma once
#include "common/likelihood/picking/field.h"

typedef enum { PLACE_NEAR, PLACE_FREE, PLACE_TAKEN } PlaceKind;

/* Copies a pixel. */
typedef struct {
    double rates[PLACE_TAKEN];
} Rates;

/* Before any copy is known. */
Rates first_crowd(const Setup *setup);
/* Among the copies of these picks, apart from itself. */
PlaceKind place_kind(const Setup *setup, const Pick *picks, int count, const Pick *pick);
/* The picks' log odds must be set. */
MUST_CHECK bool crowd_fit(Rates *crowd, const Field *field, const Pick *picks, int count);
