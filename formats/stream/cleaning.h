/* What whiten-obs did, among the keys of a header. */
#pragma once
#include "common/core/whiten/mender.h"
#include "formats/stream/keys.h"

/* The period of the passband is left to the setup. */
void cleaning_to_json(const Cleaning *cleaning, json_t *object);
Cleaning cleaning_from_json(Keys *keys);
