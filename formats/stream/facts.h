/* The facts of items, in the description of a frame of observations. */
#pragma once
#include "common/core/setup/setup.h"
#include "formats/stream/keys.h"

void facts_to_json(const Setup *setup, const Patches *patches, json_t *description);
/* The facts live in the buffer, and their names in the description. */
MUST_CHECK bool facts_from_json(const Setup *setup, Keys *keys, Buffer *buffer, Patches *patches);
