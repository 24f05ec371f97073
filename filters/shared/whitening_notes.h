/* What whiten-obs says of the data. */
#pragma once
#include "common/core/whiten/survey.h"
#include "common/core/whiten/tilts.h"
#include "common/core/whiten/whitener.h"

/* Of a wedge that takes the place of the stream's, or of a gap that is none. */
void tell_tilts(const Tilts *seen, Wedge told);
void tell_findings(const Findings *findings, const Setup *setup);
void tell_tally(const WhitenerTally *tally);
