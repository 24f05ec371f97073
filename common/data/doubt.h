/* Why a result may not be what its resolution suggests. */
#pragma once
#include "common/core/setup/setup.h"
#include "common/data/average.h"

typedef enum { SOUND, EMPTY, NO_DETAIL, UNCONFIRMED, ONLY_OUTLINE } Doubt;

Doubt doubt_of(const Setup *setup, const Average *average);
/* For any but SOUND. */
const char *doubt_text(Doubt doubt);
