/* --hand, and what is said of it. */
#pragma once
#include "common/cli/options.h"
#include "common/data/average.h"
#include "common/sharpen/hand.h"

enum { HAND_UNASKED = -1, HAND_AUTO, HAND_KEEP, HAND_FLIP };

/* The target starts as HAND_UNASKED. */
Option hand_option(int *hand);
bool hand_is_decided(double evidence);
bool is_left_handed(double evidence);
/* Flips its signal, and those of its halves that it has. */
void flip_average(const Setup *setup, const Average *average);
/* Of a map that had this evidence before it was flipped, or not. `which` is empty or names a class.
 */
void tell_hand(const char *which, double evidence, bool is_flipped);
