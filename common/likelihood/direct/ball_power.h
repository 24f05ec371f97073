/* The power of the data in the ball about a copy, for the likelihood of a lump. */
#pragma once
#include "common/likelihood/direct/search.h"

/* Shapes the searcher's transform for it. */
MUST_CHECK bool ball_power_prepare(Searcher *searcher);
BallPower ball_power_at(const Searcher *searcher, const double centre[3]);
