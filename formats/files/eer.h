/* The electrons of one raw frame of a Falcon's EER file. */
#pragma once
#include "common/core/base/failure.h"

#include <stddef.h>
#include <stdint.h>

/* Each electron is a run of empty pixels, and then its place within its pixel, which is not used.
 */
typedef struct {
    int run_bits, place_bits;
    bool always_has_place; /* even after a run with no electron */
} EerCode;

/* Adds them to the counts, which stop at 255. */
MUST_CHECK bool eer_add(EerCode code, const uint8_t *data, size_t size, size_t pixels,
                        uint8_t *counts);
