/* Images and volumes, whose copies show the signal directly. */
#pragma once
#include "common/likelihood/direct/references.h"
#include "common/likelihood/model/imaging.h"

extern const Imaging direct_imaging;

const References *stage_references(const void *stage);
