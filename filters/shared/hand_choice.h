/* --hand, and what is said of it. */
#pragma once
#include "common/cli/options.h"
#include "common/sharpen/hand.h"

enum { HAND_UNASKED = -1, HAND_AUTO, HAND_KEEP, HAND_FLIP };

/* Ends with NULL. */
extern const char *const HAND_NAMES[];

/* The target starts as HAND_UNASKED. */
Option hand_option(int *hand);
bool hand_is_decided(double evidence);
/* Of a map that had this evidence before it was flipped, or not. `which` is empty or names a class.
 */
void tell_hand(const char *which, double evidence, bool is_flipped);
